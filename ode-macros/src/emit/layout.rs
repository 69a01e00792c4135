//! Where each number lives in the solver's buffers.

use crate::analyse::Analysis;
use crate::equations::System;
use crate::graph::{Id, Index, Loop, Op, Switch, flatten, volume};
use crate::hash::HashMap;
use crate::resolve::{Model, Role, Symbol};
use proc_macro2::{Ident, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Buffer {
    States,
    /// The derivative of each state or the weight of each row, where a function is given those.
    Derivatives,
    Constants,
    Scratch,
    Modes,
    /// The main result of the function at hand.
    Result,
    TimeDerivatives,
    /// The arguments of the switches, beside another result.
    Arguments,
}

impl Buffer {
    pub fn name(self) -> Ident {
        let name = match self {
            Self::States => "__y",
            Self::Derivatives => "__dy",
            Self::Constants => "__constants",
            Self::Scratch => "__scratch",
            Self::Modes => "__modes",
            Self::Result => "__result",
            Self::TimeDerivatives => "__ft",
            Self::Arguments => "__arguments",
        };
        Ident::new(name, Span::call_site())
    }
}

pub struct Layout {
    /// The buffer and first position of each state, parameter and stored `let`.
    homes: HashMap<usize, (Buffer, Index)>,
    /// The first position of each discrete variable among the constants, where the equations read it.
    held: HashMap<usize, Index>,
    /// The first position of each switch.
    modes: HashMap<Id, Index>,
    extents: Vec<Vec<Index>>,
    pub states: Index,
    /// How many of those are hidden.
    pub hidden: Index,
    pub parameters: Index,
    pub discrete: Index,
    /// The parameters, the discrete variables and the constant arrays. The hoisted terms follow.
    pub fixed_constants: Index,
    pub hoisted: usize,
    pub scratch: Index,
    pub switches: Index,
    /// Whether any symbol is an array.
    pub has_arrays: bool,
    /// Whether the states are all scalars.
    pub is_scalar: bool,
}

/// The number of passes of loops whose bounds are fixed.
pub fn cell_count(cells: &[Loop]) -> Index {
    volume(&cells.iter().map(Loop::length).collect::<Vec<_>>())
}

/// The number of the current one among those passes.
pub fn pass_number(cells: &[Loop]) -> Index {
    let at: Vec<_> = cells.iter().map(|over| over.index().minus(&over.start)).collect();
    let lengths: Vec<_> = cells.iter().map(Loop::length).collect();
    flatten(&at, &lengths)
}

impl Layout {
    pub fn new(model: &Model, system: &System, analysis: &Analysis) -> Self {
        let mut homes = HashMap::default();
        let mut place = |symbols: &[usize], buffer, start: &Index| {
            symbols.iter().fold(start.clone(), |start, &symbol| {
                let end = start.plus(&volume(system.extent(symbol)));
                homes.insert(symbol, (buffer, start));
                end
            })
        };
        let (constant, varying): (Vec<usize>, Vec<usize>) =
            analysis.stored.iter().partition(|&&symbol| {
                let mut pieces = system.arrays.iter().filter(|piece| piece.symbol == symbol);
                pieces.all(|piece| system.graph.facts(piece.value).is_constant())
            });
        let zero = Index::default();
        let visible = place(&model.states, Buffer::States, &zero);
        let hidden: Vec<usize> = system.states(model).skip(model.states.len()).collect();
        let states = place(&hidden, Buffer::States, &visible);
        let parameters = place(&model.those(Self::is_parameter), Buffer::Constants, &zero);
        let (mut held, mut discrete) = (HashMap::default(), zero.clone());
        for &symbol in model.states.iter().filter(|&&state| model.symbols[state].is_discrete()) {
            held.insert(symbol, parameters.plus(&discrete));
            discrete = discrete.plus(&volume(system.extent(symbol)));
        }
        let fixed_constants = place(&constant, Buffer::Constants, &parameters.plus(&discrete));
        let scratch = place(&varying, Buffer::Scratch, &zero);
        let (mut modes, mut switches) = (HashMap::default(), zero);
        for switch in &analysis.switches {
            if let Op::Mode(Switch { cells, .. }) = &system.graph[switch.mode].op {
                let end = switches.plus(&cell_count(cells));
                modes.insert(switch.mode, std::mem::replace(&mut switches, end));
            }
        }
        Self {
            homes,
            held,
            modes,
            extents: (0..system.extents.len())
                .map(|symbol| system.extent(symbol).to_vec())
                .collect(),
            hidden: states.minus(&visible),
            states,
            parameters,
            discrete,
            fixed_constants,
            hoisted: 0,
            scratch,
            switches,
            has_arrays: model.symbols.iter().any(|symbol| symbol.rank > 0),
            is_scalar: model.states.iter().all(|&state| model.symbols[state].rank == 0),
        }
    }

    pub fn is_parameter(symbol: &Symbol) -> bool {
        matches!(symbol.role, Role::Parameter)
    }

    pub fn home(&self, symbol: usize) -> &(Buffer, Index) {
        &self.homes[&symbol]
    }

    pub fn cell(&self, symbol: usize, at: &[Index]) -> (Buffer, Index) {
        let (buffer, start) = self.home(symbol);
        (*buffer, start.plus(&flatten(at, &self.extents[symbol])))
    }

    /// The position of a cell of a discrete variable among the constants.
    pub fn held(&self, symbol: usize, at: &[Index]) -> Index {
        self.held[&symbol].plus(&flatten(at, &self.extents[symbol]))
    }

    /// The position of a switch, on the current pass of its loops.
    pub fn mode(&self, mode: Id, cells: &[Loop]) -> Index {
        self.modes[&mode].plus(&pass_number(cells))
    }
}
