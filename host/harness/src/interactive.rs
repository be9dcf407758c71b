//! Steps from another process: one on each line in, a line of JSON out.

use std::io::{BufRead, Write};

use serde_json::{Value, json};

use crate::failure::Failure;
use crate::rig::Rig;
use crate::{Error, Subject};

impl Subject {
    /// Answers the steps of `input` until it ends.
    pub fn serve(&self, input: impl BufRead, mut output: impl Write) -> Result<(), Error> {
        let mut rig = Rig::new(self.clone())?;
        rig.follow(&self.setup()?).map_err(Error::Setup)?;
        let mut logged = 0;
        for step in input.lines() {
            let mut reply = match rig.run(&step?) {
                Ok(result) => json!({ "result": result }),
                Err(failure) => json!({ "error": describe(&failure) }),
            };
            reply["log"] = rig.log_since(&mut logged).into();
            writeln!(output, "{reply}")?;
            output.flush()?;
        }
        Ok(())
    }
}

fn describe(failure: &Failure) -> Value {
    match failure {
        Failure::Refused(errors) if let [error, ..] = errors.as_slice() => json!({
            "tag": error.tag.as_str(),
            "app-tag": error.app_tag,
            "path": error.path.as_ref().map(|path| &path.text),
            "message": error.message,
        }),
        _ => json!({ "message": failure.to_string() }),
    }
}
