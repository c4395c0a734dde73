//! Linear forms with whole coefficients, such as `x - y + 3`.

use smallvec::SmallVec;

/// An unknown of a linear form. Its meaning is up to the user of the form.
pub type Symbol = u32;

/// Constants stay below this, so that the bounds of a zone can be added without overflow.
pub const LARGEST_CONSTANT: i64 = 1 << 55;
const LARGEST_COEFFICIENT: i64 = 1 << 30;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Linear {
    /// Each symbol with its coefficient, in ascending order. No coefficient is 0.
    terms: SmallVec<[(Symbol, i64); 4]>,
    pub constant: i64,
}

impl Linear {
    pub fn constant(constant: i64) -> Linear {
        Linear { terms: SmallVec::new(), constant }
    }

    /// `symbol + constant`.
    pub fn symbol(symbol: Symbol, constant: i64) -> Linear {
        Linear::constant(constant).with(symbol, 1)
    }

    /// `plus - minus`.
    pub fn difference(plus: Symbol, minus: Symbol) -> Linear {
        Linear::symbol(plus, 0).with(minus, -1)
    }

    pub fn terms(&self) -> &[(Symbol, i64)] {
        &self.terms
    }

    pub fn symbols(&self) -> impl Iterator<Item = Symbol> {
        self.terms.iter().map(|&(symbol, _)| symbol)
    }

    pub fn coefficient(&self, symbol: Symbol) -> i64 {
        self.terms.iter().find(|term| term.0 == symbol).map_or(0, |term| term.1)
    }

    /// Adds a multiple of one symbol.
    pub fn add(&mut self, symbol: Symbol, coefficient: i64) {
        let place = self.terms.iter().take_while(|term| term.0 < symbol).count();
        match self.terms.get_mut(place) {
            Some(term) if term.0 == symbol => {
                term.1 += coefficient;
                if term.1 == 0 {
                    self.terms.remove(place);
                }
            }
            _ if coefficient == 0 => {}
            _ => self.terms.insert(place, (symbol, coefficient)),
        }
    }

    pub fn with(mut self, symbol: Symbol, coefficient: i64) -> Linear {
        self.add(symbol, coefficient);
        self
    }

    /// `self + factor * other`, unless its numbers are too large.
    pub fn plus(&self, factor: i64, other: &Linear) -> Option<Linear> {
        let mut sum = self.clone();
        sum.constant = sum.constant.checked_add(factor.checked_mul(other.constant)?)?;
        for &(symbol, coefficient) in &other.terms {
            let scaled = factor.checked_mul(coefficient)?;
            (scaled.unsigned_abs() <= LARGEST_COEFFICIENT as u64).then_some(())?;
            sum.add(symbol, scaled);
        }
        (sum.constant.unsigned_abs() <= LARGEST_CONSTANT as u64).then_some(sum)
    }

    /// The form that is at most 0 exactly if this one is not.
    pub fn complement(&self) -> Linear {
        let terms = self.terms.iter().map(|&(symbol, coefficient)| (symbol, -coefficient));
        Linear { terms: terms.collect(), constant: 1 - self.constant }
    }

    pub fn renamed(&self, mut rename: impl FnMut(Symbol) -> Symbol) -> Linear {
        let mut renamed = Linear::constant(self.constant);
        for &(symbol, coefficient) in &self.terms {
            renamed.add(rename(symbol), coefficient);
        }
        renamed
    }
}
