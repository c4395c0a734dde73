//! Checked files.

use std::path::Path;
use std::sync::Arc;

use super::{Error, Model, Setup};
use crate::output::diagnostic::render;
use crate::scenario;
use crate::syntax::Origin;

/// An `.awn` file with all that it includes, parsed and checked.
#[derive(Clone)]
pub struct Specification {
    name: String,
    checked: Arc<scenario::Specification>,
}

impl Specification {
    /// Reads and checks a file.
    pub fn load(path: impl AsRef<Path>) -> Result<Specification, Error> {
        Specification::of(&path.as_ref().display().to_string(), &Origin::File(path.as_ref()))
    }

    /// Checks a text, which messages call by `name`. It includes from the current directory and
    /// from the shipped library.
    pub fn parse(name: &str, text: &str) -> Result<Specification, Error> {
        Specification::of(name, &Origin::Text { name, text })
    }

    fn of(name: &str, origin: &Origin) -> Result<Specification, Error> {
        Ok(Specification {
            name: name.to_owned(),
            checked: Arc::new(scenario::Specification::load(origin).map_err(Error)?),
        })
    }

    /// The warnings of the checker, each as the command prints it.
    pub fn warnings(&self) -> Vec<String> {
        self.checked
            .warnings
            .iter()
            .map(|warning| render(warning, &self.checked.sources, false))
            .collect()
    }

    /// The names of the networks, as they are written.
    pub fn networks(&self) -> Vec<&str> {
        self.checked.program().networks.iter().map(|network| network.name.as_str()).collect()
    }

    /// Sets up one network.
    pub fn model(&self, setup: &Setup) -> Result<Model, Error> {
        let model = self.checked.model(&setup.0).map_err(Error)?;
        Ok(Model::new(self.checked.clone(), model, &self.name, &setup.0))
    }
}

impl std::fmt::Debug for Specification {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Specification").field("name", &self.name).finish_non_exhaustive()
    }
}
