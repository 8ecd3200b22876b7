//! vals' `echo`, for trying references out: the key is the value.

use super::{Backend, BackendError, Key};
use crate::secret::Secret;

pub struct Echo;

impl Backend for Echo {
    fn get(&self, key: &Key) -> Result<Secret, BackendError> {
        Ok(key.path().into())
    }
}
