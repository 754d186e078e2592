//! A series-parallel protocol as one flat string, which is cheap to copy and to edit.

use std::ops::Range;

use super::loss;
use super::paths::Path;
use crate::graph::NONE;
use crate::graph::adjacency::{Exit, Groups};
use crate::graph::subnetwork::{SOURCE, Subnetwork, TARGET};

/// A chain is a run of links and bundles. A bundle is `Open`, a chain, `Or`, a chain, `Close`.
#[derive(Clone, Copy, Debug)]
pub enum Token {
    Link(Exit),
    Open,
    Or,
    Close,
}

/// The place before a token, or after the last.
#[derive(Clone, Copy, Debug)]
pub struct Junction {
    pub node: u32,
    pub chain: u32,
    /// The loss from the start of the chain.
    pub loss: f64,
}

/// Chain 0 is the whole. After it, the two branches of each bundle come in turn.
#[derive(Clone, Debug)]
struct Chain {
    tokens: Range<usize>,
    parent: u32,
    loss: f64,
    bundle_loss: f64,
}

/// A path to put in parallel with some tokens of one chain.
pub struct Ear {
    pub span: Range<usize>,
    pub path: Path,
}

/// Two chains may pass through one node without meeting there, but no chain passes one twice.
#[derive(Clone, Debug)]
pub struct Layout {
    pub tokens: Vec<Token>,
    pub junctions: Vec<Junction>,
    chains: Vec<Chain>,
}

fn sibling(chain: usize) -> usize {
    ((chain - 1) ^ 1) + 1
}

fn links(path: &Path) -> impl Iterator<Item = Token> {
    path.iter().copied().map(Token::Link)
}

impl Layout {
    /// One or more paths between the terminals, in parallel.
    pub fn bundle(paths: &[Path], losses: &[f64]) -> Self {
        let mut tokens = vec![Token::Open; paths.len() - 1];
        tokens.extend(links(&paths[0]));
        for path in &paths[1..] {
            tokens.extend(
                [Token::Or]
                    .into_iter()
                    .chain(links(path))
                    .chain([Token::Close]),
            );
        }
        Self::parse(tokens, losses)
    }

    fn parse(tokens: Vec<Token>, losses: &[f64]) -> Self {
        let chain = |parent, start| Chain {
            tokens: start..tokens.len(),
            parent,
            loss: 0.0,
            bundle_loss: 0.0,
        };
        let mut chains = vec![chain(NONE, 0)];
        let mut here = Junction {
            node: SOURCE,
            chain: 0,
            loss: 0.0,
        };
        let mut junctions = Vec::with_capacity(tokens.len() + 1);
        for (at, token) in tokens.iter().enumerate() {
            junctions.push(here);
            let current = here.chain as usize;
            (chains[current].tokens.end, chains[current].loss) = (at, here.loss);
            here = match *token {
                Token::Link(Exit { to, link }) => Junction {
                    node: to,
                    loss: here.loss + losses[link as usize],
                    ..here
                },
                Token::Open => {
                    chains.extend([chain(here.chain, at + 1), chain(here.chain, at + 1)]);
                    Junction {
                        chain: chains.len() as u32 - 2,
                        loss: 0.0,
                        ..here
                    }
                }
                Token::Or => {
                    chains[current + 1].tokens.start = at + 1;
                    Junction {
                        chain: here.chain + 1,
                        ..junctions[chains[current].tokens.start]
                    }
                }
                Token::Close => {
                    let both = loss::parallel(chains[current - 1].loss, here.loss);
                    (chains[current - 1].bundle_loss, chains[current].bundle_loss) = (both, both);
                    let before = junctions[chains[current - 1].tokens.start - 1];
                    Junction {
                        node: here.node,
                        loss: before.loss + both,
                        ..before
                    }
                }
            };
        }
        junctions.push(here);
        (chains[0].tokens.end, chains[0].loss) = (tokens.len(), here.loss);
        Self {
            tokens,
            junctions,
            chains,
        }
    }

    pub fn loss(&self) -> f64 {
        self.chains[0].loss
    }

    /// How much the whole would gain if one chain gained `gain`, and how deep that chain lies.
    pub fn overall_gain(&self, chain: u32, mut gain: f64) -> (f64, usize) {
        let (mut index, mut depth) = (chain as usize, 0);
        while index != 0 && gain > 0.0 {
            let chain = &self.chains[index];
            let improved = (chain.loss - gain).max(0.0);
            gain = chain.bundle_loss - loss::parallel(improved, self.chains[sibling(index)].loss);
            (index, depth) = (chain.parent as usize, depth + 1);
        }
        (gain, depth)
    }

    pub fn junctions_by_chain(&self) -> Groups<u32> {
        Groups::new(
            self.chains.len(),
            self.junctions
                .iter()
                .map(|junction| junction.chain)
                .zip(0..),
        )
    }

    pub fn links(&self) -> impl Iterator<Item = u32> {
        self.tokens.iter().filter_map(|token| match token {
            Token::Link(exit) => Some(exit.link),
            _ => None,
        })
    }

    /// The tokens of the bundle that holds a chain other than the whole.
    pub fn bundle_around(&self, chain: u32) -> Range<usize> {
        let first = (chain as usize - 1) | 1;
        self.chains[first].tokens.start - 1..self.chains[first + 1].tokens.end + 1
    }

    /// Adds ears whose spans do not overlap.
    pub fn with_ears(&self, mut ears: Vec<Ear>, losses: &[f64]) -> Self {
        ears.sort_by_key(|ear| ear.span.start);
        let added: usize = ears.iter().map(|ear| ear.path.len() + 3).sum();
        let mut tokens = Vec::with_capacity(self.tokens.len() + added);
        let mut done = 0;
        for Ear { span, path } in ears {
            tokens.extend(&self.tokens[done..span.start]);
            done = span.end;
            tokens.push(Token::Open);
            tokens.extend(&self.tokens[span]);
            tokens.push(Token::Or);
            tokens.extend(links(&path));
            tokens.push(Token::Close);
        }
        tokens.extend(&self.tokens[done..]);
        Self::parse(tokens, losses)
    }

    /// Drops one branch of a bundle. The other joins the chain outside, less any loop this makes.
    pub fn without_branch(&self, chain: u32, losses: &[f64]) -> Self {
        let bundle = self.bundle_around(chain);
        let kept = self.chains[sibling(chain as usize)].tokens.clone();
        let pieces = [0..bundle.start, kept, bundle.end..self.tokens.len()];
        let mut layout = Self::parse(pieces.map(|piece| &self.tokens[piece]).concat(), losses);
        // Chains are numbered as they open, so edits inside this one leave its number alone.
        while let Some(detour) = layout.loop_in(self.chains[chain as usize].parent) {
            layout.tokens.drain(detour);
            layout = Self::parse(layout.tokens, losses);
        }
        layout
    }

    /// Tokens that lead a chain back to a node that it has passed.
    fn loop_in(&self, chain: u32) -> Option<Range<usize>> {
        let own = self
            .junctions
            .iter()
            .enumerate()
            .filter(|(_, junction)| junction.chain == chain);
        let mut visits: Vec<_> = own.map(|(at, junction)| (junction.node, at)).collect();
        visits.sort_unstable();
        let repeat = visits.windows(2).find(|pair| pair[0].0 == pair[1].0)?;
        Some(repeat[0].1..repeat[1].1)
    }

    /// The links of `network` that this uses, with a node for each meeting of them.
    pub fn subnetwork(&self, network: &Subnetwork) -> Subnetwork {
        let name = |node: u32| network.nodes[node as usize];
        let mut chosen = Subnetwork::unlinked([SOURCE, TARGET].map(name));
        let mut numbers = vec![NONE; self.junctions.len()];
        (numbers[0], numbers[self.tokens.len()]) = (SOURCE, TARGET);
        let by_chain = self.junctions_by_chain();
        for (chain, index) in self.chains.iter().zip(0..) {
            if index > 0 {
                let bundle = self.bundle_around(index);
                numbers[chain.tokens.start] = numbers[bundle.start];
                numbers[chain.tokens.end] = numbers[bundle.end];
            }
            for &at in &by_chain[index] {
                if numbers[at as usize] == NONE {
                    numbers[at as usize] = chosen.add_node(name(self.junctions[at as usize].node));
                }
            }
        }
        for (token, ends) in self.tokens.iter().zip(numbers.windows(2)) {
            if let Token::Link(exit) = token {
                chosen.add_link(network.links[exit.link as usize], [ends[0], ends[1]]);
            }
        }
        chosen
    }
}
