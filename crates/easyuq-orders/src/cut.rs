//! Splitting points into those whose fitted value is above their mean and the rest, by a minimum cut.
//!
//! A point whose own value is above the mean has a surplus, and one below it a deficit. A point can
//! pass surplus only to those that precede it, because their CDF must be at least as high. Whatever
//! cannot be placed marks the points that stay above the mean.

use std::collections::VecDeque;

use crate::poset::{Set, members};

const NOBODY: u32 = u32::MAX;

/// Room for flows among all points, which is clean between cuts.
pub(crate) struct Network<'a> {
    predecessors: &'a [Set],
    /// What each point has still to pass on, or if negative still to take.
    balances: Vec<i128>,
    /// For each taker, who has passed it how much.
    inflows: Vec<Vec<(u32, i128)>>,
    /// The point from which a search reached each.
    parents: Vec<u32>,
    /// Takers with room left, and those that the search at hand may still visit.
    open: Set,
    unseen: Set,
}

impl<'a> Network<'a> {
    pub fn new(predecessors: &'a [Set]) -> Self {
        let count = predecessors.len();
        let (open, unseen) = (Set::empty(count), Set::empty(count));
        Self {
            predecessors,
            balances: vec![0; count],
            inflows: vec![Vec::new(); count],
            parents: vec![NOBODY; count],
            open,
            unseen,
        }
    }

    /// Of ascending `points`, whose surpluses sum to zero, those above the mean and the others.
    pub fn split(
        &mut self,
        points: &[u32],
        surplus: impl Fn(usize) -> i128,
    ) -> (Vec<u32>, Vec<u32>) {
        let (all, first_word) =
            (|| points.iter().map(|&point| point as usize), points[0] as usize / 64);
        for point in all() {
            self.balances[point] = surplus(point);
            if self.balances[point] < 0 {
                self.open.insert(point);
                self.unseen.insert(point);
            }
        }
        let (mut above, mut visited) = (Set::empty(self.predecessors.len()), Vec::new());
        for giver in all() {
            while self.balances[giver] > 0 && self.parents[giver] == NOBODY {
                visited.clear();
                if let Some(taker) = self.search(giver, first_word, &mut visited) {
                    self.augment(giver, taker);
                    for &(point, is_taker) in &visited {
                        self.parents[point] = NOBODY;
                        if is_taker {
                            self.unseen.insert(point);
                        }
                    }
                } else {
                    // No later search can get out of these points either, so they stay marked.
                    for &(point, _) in visited.iter().filter(|visit| !visit.1) {
                        above.insert(point);
                        above.add_all(&self.predecessors[point]);
                    }
                }
            }
        }
        for point in all() {
            self.inflows[point].clear();
            self.parents[point] = NOBODY;
            self.open.remove(point);
            self.unseen.remove(point);
        }
        points.iter().partition(|&&point| above.contains(point as usize))
    }

    /// A taker with room at the end of a shortest path from `start`. It notes whom it visits, and whether as a taker.
    fn search(
        &mut self,
        start: usize,
        first_word: usize,
        visited: &mut Vec<(usize, bool)>,
    ) -> Option<usize> {
        let (mut queue, mut arrival) =
            (VecDeque::new(), |network: &mut Self, point: usize, parent: usize, is_taker| {
                network.parents[point] = parent as u32;
                visited.push((point, is_taker));
            });
        let room = |network: &Self, giver: usize| {
            network.predecessors[giver].last_common(&network.open, first_word)
        };
        arrival(self, start, start, false);
        if let Some(taker) = room(self, start) {
            arrival(self, taker, start, true);
            return Some(taker);
        }
        queue.push_back(start);
        while let Some(giver) = queue.pop_front() {
            for word in (first_word..self.predecessors[giver].0.len()).rev() {
                for taker in members(word, self.predecessors[giver].0[word] & self.unseen.0[word]) {
                    self.unseen.remove(taker);
                    arrival(self, taker, giver, true);
                    for at in 0..self.inflows[taker].len() {
                        let other = self.inflows[taker][at].0 as usize;
                        if self.parents[other] == NOBODY {
                            arrival(self, other, taker, false);
                            if let Some(taker) = room(self, other) {
                                arrival(self, taker, other, true);
                                return Some(taker);
                            }
                            queue.push_back(other);
                        }
                    }
                }
            }
        }
        None
    }

    /// Passes as much as the path that the search found allows.
    fn augment(&mut self, start: usize, end: usize) {
        let parent = |network: &Self, point: usize| network.parents[point] as usize;
        let place = |inflows: &[(u32, i128)], giver: usize| {
            inflows.iter().position(|flow| flow.0 as usize == giver)
        };
        let (mut amount, mut giver) =
            (self.balances[start].min(-self.balances[end]), parent(self, end));
        while giver != start {
            let inflows = &self.inflows[parent(self, giver)];
            amount = amount.min(place(inflows, giver).map_or(0, |at| inflows[at].1));
            giver = parent(self, parent(self, giver));
        }
        let mut taker = end;
        loop {
            let giver = parent(self, taker);
            let mut add = |taker: usize, amount: i128| {
                let inflows = &mut self.inflows[taker];
                match place(inflows, giver) {
                    Some(at) if inflows[at].1 + amount == 0 => drop(inflows.swap_remove(at)),
                    Some(at) => inflows[at].1 += amount,
                    None => inflows.push((giver as u32, amount)),
                }
            };
            add(taker, amount);
            if giver == start {
                break;
            }
            taker = self.parents[giver] as usize;
            add(taker, -amount);
        }
        self.balances[start] -= amount;
        self.balances[end] += amount;
        if self.balances[end] == 0 {
            self.open.remove(end);
        }
    }
}
