//! Lists of items by key, stored back to back: above all, the links at each node.

use std::ops::Index;

#[derive(Debug)]
pub struct Groups<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy + Default> Groups<T> {
    /// A counting sort: the items of one key keep their order.
    pub fn new(n_keys: usize, keyed: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let mut starts = vec![0u32; n_keys + 2];
        keyed
            .clone()
            .for_each(|(key, _)| starts[key as usize + 2] += 1);
        for key in 2..starts.len() {
            starts[key] += starts[key - 1];
        }
        let mut items = vec![T::default(); starts[n_keys + 1] as usize];
        keyed.for_each(|(key, item)| {
            let free = &mut starts[key as usize + 1];
            items[*free as usize] = item;
            *free += 1;
        });
        starts.pop();
        Self { starts, items }
    }

    pub fn n_keys(&self) -> usize {
        self.starts.len() - 1
    }
}

impl<T> Index<u32> for Groups<T> {
    type Output = [T];

    fn index(&self, key: u32) -> &[T] {
        let key = key as usize;
        &self.items[self.starts[key] as usize..self.starts[key + 1] as usize]
    }
}

/// A link as seen from one of its ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Exit {
    pub to: u32,
    pub link: u32,
}

pub type Adjacency = Groups<Exit>;

/// The exits of each node, in link order.
pub fn adjacency(n_nodes: usize, ends: &[[u32; 2]]) -> Adjacency {
    let exits = ends
        .iter()
        .zip(0..)
        .flat_map(|(&[u, v], link)| [(u, Exit { to: v, link }), (v, Exit { to: u, link })]);
    Groups::new(n_nodes, exits)
}
