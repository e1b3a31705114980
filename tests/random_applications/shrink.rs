//! Takes work out of a failing application for as long as it fails in the same way. The wiring stays.

use crate::application::*;
use crate::machines::Configuration;
use crate::verdict::{self, Verdict};

fn bodies(application: &mut Application) -> Vec<&mut Body> {
    let mut bodies = vec![&mut application.start];
    bodies.extend(
        application.routes.iter_mut().flat_map(|route| &mut route.legs).map(|leg| &mut leg.body),
    );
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

/// Takes and returns an application and how it fails.
pub fn shrink(
    mut failure: (Application, String),
    configuration: &Configuration,
) -> (Application, String) {
    for at in 0..bodies(&mut failure.0).len() {
        let mut candidates = smaller_bodies(bodies(&mut failure.0)[at]).into_iter();
        while let Some(body) = candidates.next() {
            let mut smaller = failure.0.clone();
            *bodies(&mut smaller)[at] = body.clone();
            if let Verdict::Fails(how) = verdict::check(&smaller, configuration)
                && kind(&how) == kind(&failure.1)
            {
                failure = (smaller, how);
                candidates = smaller_bodies(&body).into_iter();
            }
        }
    }
    failure
}
