//! Some links of a larger network, with their nodes numbered afresh.

pub const SOURCE: u32 = 0;
pub const TARGET: u32 = 1;

#[derive(Clone, Debug)]
pub struct Subnetwork {
    /// What each node is called in the larger network.
    pub nodes: Vec<u32>,
    /// What each link is called in the larger network.
    pub links: Vec<u32>,
    pub ends: Vec<[u32; 2]>,
}

impl Subnetwork {
    /// Takes links, each with its name and ends, from a network of `n_nodes` nodes.
    pub fn gather(
        n_nodes: usize,
        terminals: [u32; 2],
        links: impl Iterator<Item = (u32, [u32; 2])>,
    ) -> Self {
        // Counting from 1 lets the table start as zero pages, which cost nothing until touched.
        let mut numbers = vec![0u32; n_nodes];
        let mut nodes = Vec::new();
        let mut number = |node: u32| {
            let number = &mut numbers[node as usize];
            if *number == 0 {
                nodes.push(node);
                *number = nodes.len() as u32;
            }
            *number - 1
        };
        for terminal in terminals {
            number(terminal);
        }
        let (links, ends) = links
            .map(|(link, ends)| (link, ends.map(&mut number)))
            .unzip();
        Self { nodes, links, ends }
    }

    pub fn rename_nodes(&mut self, names: &[u32]) {
        for node in &mut self.nodes {
            *node = names[*node as usize];
        }
    }
}
