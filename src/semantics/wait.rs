//! The wait actions w, wr, ws and wrs.

/// A process waits, but only while no partner turns up for what it offers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Wait {
    pub receive: bool,
    pub send: bool,
}

impl Wait {
    pub const W: Wait = Wait { receive: false, send: false };
    pub const WR: Wait = Wait { receive: true, send: false };
    pub const WS: Wait = Wait { receive: false, send: true };

    /// The paper's ∧: a choice offers what either side does.
    pub fn and(self, other: Wait) -> Wait {
        Wait { receive: self.receive || other.receive, send: self.send || other.send }
    }

    /// The paper's ≪, which is undefined where the two sides can synchronise instead.
    pub fn fed_by(self, right: Wait) -> Option<Wait> {
        (!(self.receive && right.send)).then_some(Wait { receive: right.receive, send: self.send })
    }
}

impl std::fmt::Display for Wait {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "w{}{}", if self.receive { "r" } else { "" }, if self.send { "s" } else { "" })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ALL: [Wait; 4] = [Wait::W, Wait::WR, Wait::WS, Wait { receive: true, send: true }];

    fn table(operator: fn(Wait, Wait) -> Option<Wait>) -> [String; 4] {
        let cell = |left, right| operator(left, right).map_or("-".into(), |wait| wait.to_string());
        ALL.map(|left| ALL.map(|right| cell(left, right)).join(" "))
    }

    #[test]
    fn both_operators_have_the_tables_of_the_paper() {
        let and = ["w wr ws wrs", "wr wr wrs wrs", "ws wrs ws wrs", "wrs wrs wrs wrs"];
        assert_eq!(table(|left, right| Some(left.and(right))), and);
        assert_eq!(table(Wait::fed_by), ["w wr w wr", "w wr - -", "ws wrs ws wrs", "ws wrs - -"]);
    }
}
