//! The calls that save and load, which a diagram and a field share.

/// Defines them on a wrapper of [`Contents`](crate::contents::Contents). They are not a trait's, so
/// that they need no import.
macro_rules! methods {
    () => {
        /// Saves to a temporary file beside `path` and renames it, so a failure leaves any old file
        /// whole. Every later release loads the file.
        pub fn save(&self, path: impl AsRef<std::path::Path>) -> Result<(), Error> {
            file::save(&file::encode(&self.0)?, path.as_ref())
        }

        /// Loads a file, after checking its checksum, every index in it and the shape of its tree.
        pub fn load(path: impl AsRef<std::path::Path>) -> Result<Self, Error> {
            Self::read_from(std::fs::File::open(path)?)
        }

        /// Writes the bytes of the file. They depend only on the balls, k, ε and the clusters.
        pub fn write_to(&self, mut writer: impl std::io::Write) -> Result<(), Error> {
            file::write(&file::encode(&self.0)?, &mut writer)
        }

        /// [`load`](Self::load) from a stream or a byte slice, which must end where the file does.
        pub fn read_from(mut reader: impl std::io::Read) -> Result<Self, Error> {
            file::read(&mut reader).map(Self)
        }
    };
}
pub(crate) use methods;
