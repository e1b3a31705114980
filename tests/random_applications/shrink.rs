//! Takes work out of a failing application for as long as it fails in the same way. Its wiring is
//! left as it is.

use crate::application::*;
use crate::machines::Configuration;
use crate::verdict;

fn bodies(application: &mut Application) -> Vec<&mut Body> {
    let mut bodies = vec![&mut application.start];
    for route in &mut application.routes {
        bodies.extend(route.legs.iter_mut().map(|leg| &mut leg.body));
    }
    for resource in application.resources.iter_mut().rev() {
        if let Resource::Ledger(body) = resource {
            bodies.push(body);
        }
    }
    bodies.extend(application.functions.iter_mut().rev().map(|function| &mut function.body));
    bodies
}

/// Bodies that are smaller than this one, the smallest first.
fn smaller_bodies(body: &Body) -> Vec<Body> {
    let mut smaller = Vec::new();
    if body.steps.len() + usize::from(body.frame > 0) > 1 {
        smaller.push(Body { frame: 0, steps: Vec::new(), ..body.clone() });
    }
    if body.frame > 0 {
        smaller.push(Body { frame: 0, ..body.clone() });
    }
    for at in 0..body.steps.len() {
        let mut shorter = body.clone();
        shorter.steps.remove(at);
        smaller.push(shorter);
    }
    smaller
}

/// The words of a failure's first line before any figures.
fn kind(how: &str) -> Option<&str> {
    how.split([':', '\n']).next()
}

/// `how` is the way in which the application fails.
pub fn shrink(application: &mut Application, how: &str, configuration: &Configuration) {
    for at in 0..bodies(application).len() {
        let mut candidates = smaller_bodies(bodies(application)[at]).into_iter();
        while let Some(body) = candidates.next() {
            let mut smaller = application.clone();
            *bodies(&mut smaller)[at] = body.clone();
            let verdict = verdict::check(&smaller, configuration).verdict;
            if verdict.failure().is_some_and(|now| kind(now) == kind(how)) {
                *application = smaller;
                candidates = smaller_bodies(&body).into_iter();
            }
        }
    }
}
