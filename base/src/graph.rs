//! Depth-first search without recursion, so that a long chain cannot overflow the stack.

/// What a search found in a graph whose nodes are numbered from zero.
#[derive(Debug, Default)]
pub struct Search {
    /// The nodes reached, each after all its successors except along a back edge.
    pub postorder: Vec<usize>,
    /// The edges that close a cycle.
    pub back_edges: Vec<(usize, usize)>,
}

/// Visits all that can be reached from `roots`, in a graph of `nodes` nodes.
pub fn search<S: IntoIterator<Item = usize>>(
    nodes: usize,
    roots: impl IntoIterator<Item = usize>,
    mut successors: impl FnMut(usize) -> S,
) -> Search {
    #[derive(Clone, Copy, PartialEq)]
    enum State {
        New,
        Open,
        Done,
    }
    let mut found = Search { postorder: Vec::with_capacity(nodes), back_edges: Vec::new() };
    let mut states = vec![State::New; nodes];
    let mut stack = Vec::with_capacity(nodes.min(16));
    for root in roots {
        if states[root] == State::New {
            states[root] = State::Open;
            stack.push((root, successors(root).into_iter()));
        }
        while let Some((node, remaining)) = stack.last_mut() {
            let Some(next) = remaining.next() else {
                states[*node] = State::Done;
                found.postorder.push(*node);
                stack.pop();
                continue;
            };
            match states[next] {
                State::New => {
                    states[next] = State::Open;
                    stack.push((next, successors(next).into_iter()));
                }
                State::Open => found.back_edges.push((*node, next)),
                State::Done => {}
            }
        }
    }
    found
}

#[cfg(test)]
mod tests {
    #[test]
    fn orders_successors_first_and_finds_cycles() {
        let edges: [&[usize]; 4] = [&[1, 2], &[2], &[0], &[0]];
        let found = super::search(4, [0], |node| edges[node].iter().copied());
        assert_eq!(found.postorder, [2, 1, 0]);
        assert_eq!(found.back_edges, [(2, 0)]);
    }
}
