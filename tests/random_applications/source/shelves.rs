//! The text of the resources that hold the deques of legs.

use super::class::Class;
use crate::application::*;

/// The value chooses the operation. What leaves the deque is mixed into it, and an empty pool would
/// spoil it.
const CLASS: &str = "struct Parcel { value : u32; };
interface IShelf {
    procedure pass(&mut self, value : &mut u32);
};
resource class CShelf provides IShelf {
    parcels : access Allocator<Parcel>;
    deque : access DequeAccess<Parcel>;
    procedure pass(&mut self, value : &mut u32) {
        let command : u32 = *value % 11;
        var fresh : Option<box Parcel> = None;
        self->parcels.alloc(&mut fresh);
        match fresh {
            case Some(parcel) => {
                var left : Option<box Parcel> = None;
                parcel.value = *value;
                if command == 0 {
                    self->deque.take(&mut left);
                    self->parcels.free(parcel);
                } else if command == 1 {
                    self->deque.take_back(&mut left);
                    self->parcels.free(parcel);
                } else if command == 2 {
                    self->deque.take(&mut left);
                    self->deque.put(parcel);
                } else if command < 5 {
                    self->deque.take_back(&mut left);
                    self->deque.put_front(parcel);
                } else if command < 8 {
                    self->deque.try_put(parcel, &mut left);
                } else {
                    self->deque.replace(parcel, &mut left);
                }
                match left {
                    case Some(old) => {
                        *value = *value * 5 + old.value;
                        self->parcels.free(old);
                    }
                    case None => { }
                }
            }
            case None => { *value = 0; }
        }
        return;
    }
};\n";

fn name(route: usize, place: usize) -> String {
    format!("shelf{route}_{place}")
}

/// All the deques share one pool, which has just enough blocks.
pub fn declarations(application: &Application) -> String {
    let mut instances = String::new();
    let mut blocks = 0;
    for (number, route) in application.routes.iter().enumerate() {
        for (place, leg) in route.legs.iter().enumerate() {
            let Some(len) = leg.shelf else { continue };
            let name = name(number, place);
            instances += &format!(
                "resource {name}_deque : Deque<Parcel, {len}>;
                resource {name} : CShelf = {{ parcels <-> parcels, deque <-> {name}_deque }};\n"
            );
            blocks += len + 1;
        }
    }
    if blocks == 0 {
        return String::new();
    }
    format!("{CLASS}resource parcels : Pool<Parcel, {blocks}>;\n{instances}")
}

/// The statement with which a leg passes `result` through its deque.
pub fn pass_result(class: &mut Class, route: usize, place: usize) -> String {
    format!("{}.pass(&mut result);\n", class.access(&name(route, place), "IShelf"))
}
