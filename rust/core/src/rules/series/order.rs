//! Which column of the Fourier matrix each of the second link's Schmidt numbers meets.

use std::sync::OnceLock;

use super::matrices::roots_of_unity;
use crate::state::MAX_D;

/// Products that tie agree to 1e-13, and for every d the others differ by more than 1e-6.
const TIE: f64 = 1e-10;

/// The order of the relay's Fourier columns. Each makes a deterministic swap, with the same
/// G-concurrence, and they differ only above d = 3.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum SwapOrder {
    /// The paper's: 0, 1, 2 and so on.
    #[default]
    Fourier,
    /// Each column's root of unity has the greatest product of distances from the earlier ones,
    /// and is the first such. Unlike the paper's swap, this one changes if its links change places.
    Leja,
}

impl SwapOrder {
    /// The permutation c for which the swap's matrix has the entries √xⱼ e^(2πi j cₖ / d) √yₖ.
    pub fn columns(self, d: usize) -> &'static [usize] {
        type Tables = [[OnceLock<Vec<usize>>; 2]; MAX_D + 1];
        static TABLES: Tables = [const { [OnceLock::new(), OnceLock::new()] }; MAX_D + 1];
        TABLES[d][self as usize].get_or_init(|| match self {
            Self::Fourier => Vec::from_iter(0..d),
            Self::Leja => leja_columns(d),
        })
    }

    /// Whether floats can factor the matrix, however steep the links. That needs its leading
    /// corners to be well conditioned. Leja's order keeps their condition numbers near √d, while
    /// in the paper's they grow exponentially, and are too large above `fourier_max_d`.
    #[inline(always)]
    pub(crate) fn suits_floats(self, d: usize, fourier_max_d: usize) -> bool {
        self == Self::Leja || d <= fourier_max_d
    }
}

fn leja_columns(d: usize) -> Vec<usize> {
    let (roots, mut products) = (roots_of_unity(d), vec![1.0; d]);
    Vec::from_iter((0..d).map(|_| {
        let greatest = products.iter().copied().fold(0.0, f64::max);
        let is_less = |&&product: &&f64| product < greatest * (1.0 - TIE);
        let column = products.iter().take_while(is_less).count();
        let [cos, sin] = roots[column];
        for (product, root) in products.iter_mut().zip(roots) {
            *product *= (root[0] - cos).hypot(root[1] - sin);
        }
        column
    }))
}
