//! Some links of a larger network, with their nodes numbered afresh.

use rustc_hash::FxHashMap;

pub const SOURCE: u32 = 0;
pub const TARGET: u32 = 1;

#[derive(Clone, Debug, Default)]
pub struct Subnetwork {
    /// What each node is called in the larger network. Where two paths cross without joining,
    /// two nodes have the same name.
    pub nodes: Vec<u32>,
    /// What each link is called in the larger network.
    pub links: Vec<u32>,
    pub ends: Vec<[u32; 2]>,
}

impl Subnetwork {
    pub fn unlinked(terminals: [u32; 2]) -> Self {
        Self {
            nodes: terminals.to_vec(),
            links: Vec::new(),
            ends: Vec::new(),
        }
    }

    /// Takes links, each with its name and ends, from a network whose nodes have these `names`.
    pub fn gather(
        names: &[u32],
        terminals: [u32; 2],
        links: impl Iterator<Item = (u32, [u32; 2])> + Clone,
    ) -> Self {
        // A few links of a huge network must not pay for a table of all its nodes.
        let dense = links.clone().nth(names.len() / 256).is_some();
        let mut table = vec![0u32; if dense { names.len() } else { 0 }];
        let mut map = FxHashMap::default();
        let mut nodes = Vec::with_capacity(table.len().min(256));
        let mut number = |node: u32| {
            let ordinal = match table.get_mut(node as usize) {
                Some(ordinal) => ordinal,
                None => map.entry(node).or_default(),
            };
            if *ordinal == 0 {
                nodes.push(names[node as usize]);
                *ordinal = nodes.len() as u32;
            }
            *ordinal - 1
        };
        for terminal in terminals {
            number(terminal);
        }
        let room = links.size_hint().1.unwrap_or(0).min(256);
        let (mut taken, mut ends) = (Vec::with_capacity(room), Vec::with_capacity(room));
        links.for_each(|(link, [u, v])| {
            taken.push(link);
            ends.push([number(u), number(v)]);
        });
        Self {
            nodes,
            links: taken,
            ends,
        }
    }

    pub fn add_node(&mut self, name: u32) -> u32 {
        self.nodes.push(name);
        self.nodes.len() as u32 - 1
    }

    pub fn add_link(&mut self, name: u32, ends: [u32; 2]) {
        self.links.push(name);
        self.ends.push(ends);
    }

    /// Adds a copy of `other`, with its source and target on the nodes `at`.
    pub fn graft(&mut self, other: &Self, at: [u32; 2]) {
        let offset = self.nodes.len() as u32 - 2;
        let number = |node: u32| at.get(node as usize).copied().unwrap_or(node + offset);
        self.nodes.extend(&other.nodes[2..]);
        self.links.extend(&other.links);
        self.ends
            .extend(other.ends.iter().map(|ends| ends.map(number)));
    }
}
