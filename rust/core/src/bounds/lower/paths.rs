//! Greedy disjoint paths: take a shortest path, close its links, and repeat.
//!
//! A search for each of k paths would read a hub's k links k times. So once there are several, the
//! distances to the target are surveyed, and paths are walked down them. Closing links only raises
//! distances, so old ones stay valid as lower bounds, and are raised where a walk gets stuck.

use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::explorer::{Explorer, Nearest, Query};
use super::terrain::{Ground, Path, Terrain};
use crate::Stopped;
use crate::bounds::budget::Budget;
use crate::graph::NONE;

/// So few paths are quicker found one by one.
const FEW: usize = 8;
const WALK_STEPS: usize = 4;

pub struct Greedy<'a> {
    pub terrain: &'a Terrain,
    pub ground: &'a mut Ground,
    pub explorer: &'a mut Explorer,
    pub ends: [u32; 2],
}

/// A node that a walk has come to.
struct Visited {
    /// A lower bound on the distance to the target.
    distance: f64,
    /// Its arcs, each under a lower bound on the distance that way.
    arcs: BinaryHeap<Nearest>,
    on_path: bool,
}

impl Greedy<'_> {
    /// Up to `most` paths, in order. The ground is left as it was.
    pub fn paths(&mut self, most: usize, budget: &mut Budget) -> Result<Vec<Path>, Stopped> {
        let (mut paths, start, mut next_survey) = (Vec::new(), budget.spent(), 0.0);
        let free = self
            .ends
            .map(|end| self.ground.n_free[end as usize] as usize);
        let most = most.min(free[0]).min(free[1]);
        while paths.len() < most {
            let spent = budget.spent() - start;
            if paths.len() >= FEW && spent >= next_survey {
                // Surveys and failed walks take no more work than the searches that they replace.
                let known = paths.len();
                self.walk(&mut paths, most, spent, budget)?;
                let useful = paths.len() >= 2 * known;
                next_survey = (budget.spent() - start) * if useful { 1.0 } else { 2.0 };
                continue;
            }
            let query = Query {
                ends: self.ends,
                limit: f64::INFINITY,
                least: self.ground.least,
            };
            let length = |arc| self.ground.lengths[arc as usize];
            self.explorer.connect(self.terrain, query, length, budget)?;
            if self.explorer.path.is_empty() {
                break;
            }
            self.take(self.explorer.path.clone(), &mut paths);
        }
        for &arc in paths.iter().flatten() {
            (self.ground).assign(self.terrain, self.terrain.link(arc), NONE);
        }
        Ok(paths)
    }

    fn take(&mut self, path: Path, paths: &mut Vec<Path>) {
        for &arc in &path {
            self.ground.assign(self.terrain, self.terrain.link(arc), 0);
        }
        paths.push(path);
    }

    /// Adds shortest paths until one takes more than `steps` to find.
    fn walk(
        &mut self,
        paths: &mut Vec<Path>,
        most: usize,
        steps: f64,
        budget: &mut Budget,
    ) -> Result<(), Stopped> {
        let (terrain, [source, target]) = (self.terrain, self.ends);
        let radius =
            (self.explorer).survey(terrain, target, &self.ground.lengths, steps, budget)?;
        let mut visited: FxHashMap<u32, Visited> = FxHashMap::default();
        let (mut path, mut until) = (Path::new(), budget.spent() + steps);
        while paths.len() < most && budget.spent() < until {
            budget.spend(WALK_STEPS)?;
            let node = path.last().map_or(source, |&arc| terrain.head(arc));
            if node == target {
                for &arc in &path {
                    (visited.entry(terrain.tail(arc))).and_modify(|own| own.on_path = false);
                }
                self.take(std::mem::take(&mut path), paths);
                until = budget.spent() + steps;
                continue;
            }
            let surveyed = |node| self.explorer.distance(node).min(radius);
            let mut own = match visited.remove(&node) {
                Some(own) => own,
                None => {
                    budget.spend(terrain.leaving(node).len())?;
                    let arcs = terrain.leaving(node).map(|arc| {
                        let length = self.ground.lengths[arc as usize];
                        Nearest(length + surveyed(terrain.head(arc)), arc)
                    });
                    Visited {
                        distance: surveyed(node),
                        arcs: arcs.collect(),
                        on_path: false,
                    }
                }
            };
            let Some(mut top) = own.arcs.peek_mut().filter(|top| top.0.is_finite()) else {
                own.distance = f64::INFINITY;
                own.on_path = false;
                visited.insert(node, own);
                match path.pop() {
                    Some(_) => continue,
                    None => break,
                }
            };
            let (Nearest(key, arc), head) = (*top, terrain.head(top.1));
            let next = visited.get(&head);
            let ahead = next.map_or_else(|| surveyed(head), |next| next.distance);
            let now = self.ground.lengths[arc as usize] + ahead;
            if now > key {
                top.0 = now;
            } else if key > own.distance {
                (own.distance, own.on_path) = (key, false);
                path.pop();
            } else if next.is_some_and(|next| next.on_path) {
                break; // A loop of links without loss, round which a walk would never end.
            } else {
                own.on_path = true;
                path.push(arc);
            }
            drop(top);
            visited.insert(node, own);
        }
        Ok(())
    }
}
