//! Finding things in a device description. One that lacks something required stops the tool.

use roxmltree::Node;

/// One device and its description.
pub struct Chip<'a> {
    pub name: String,
    /// The core family, as avr-gcc names it.
    pub family: String,
    pub root: Node<'a, 'a>,
}

impl<'a> Chip<'a> {
    /// Whether registers and vectors are named within their peripheral, as on an XMEGA. A classic
    /// chip gives each a name that is its own on the whole chip.
    pub fn names_by_peripheral(&self) -> bool {
        self.family.starts_with("xmega")
    }

    /// The elements with a tag, anywhere in the description.
    pub fn all(&self, tag: &'static str) -> impl Iterator<Item = Node<'a, 'a>> + use<'a> {
        within(self.root, tag)
    }

    /// The definition of a kind of peripheral.
    pub fn module(&self, name: &str) -> Node<'a, 'a> {
        let modules = children(self.root, "modules").flat_map(|all| children(all, "module"));
        named(modules, name).unwrap_or_else(|| panic!("the {} has no module {name}", self.name))
    }
}

pub fn children<'a>(node: Node<'a, 'a>, tag: &'static str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(move |child| child.has_tag_name(tag))
}

pub fn within<'a>(node: Node<'a, 'a>, tag: &'static str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.descendants().filter(move |inner| inner.has_tag_name(tag))
}

pub fn named<'a>(
    mut nodes: impl Iterator<Item = Node<'a, 'a>>,
    name: &str,
) -> Option<Node<'a, 'a>> {
    nodes.find(|node| node.attribute("name") == Some(name))
}

pub fn text<'a>(node: Node<'a, 'a>, attribute: &str) -> &'a str {
    node.attribute(attribute).unwrap_or_else(|| panic!("{node:?} has no `{attribute}`"))
}

pub fn number(node: Node<'_, '_>, attribute: &str) -> u32 {
    let text = text(node, attribute);
    let parsed = match text.strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16),
        None => text.parse(),
    };
    parsed.unwrap_or_else(|_| panic!("the `{attribute}` of {node:?} is no number"))
}

pub fn number_or_zero(node: Node<'_, '_>, attribute: &str) -> u32 {
    if node.has_attribute(attribute) { number(node, attribute) } else { 0 }
}

/// An element's caption, with single spaces between its words.
pub fn caption(node: Node<'_, '_>) -> String {
    node.attribute("caption").unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ")
}
