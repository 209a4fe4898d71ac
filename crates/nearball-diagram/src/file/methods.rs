//! The calls that save and load, which a diagram and a field share.

/// Defines the calls on a type that wraps [`Contents`](crate::contents::Contents). They are
/// inherent methods, so that a caller has no trait to import.
macro_rules! methods {
    () => {
        /// Saves to a temporary file beside `path` and renames it, so a failure leaves any old file
        /// whole. Every later release loads the file.
        ///
        /// # Errors
        ///
        /// As for [`write_to`](Self::write_to).
        pub fn save(&self, path: impl AsRef<std::path::Path>) -> Result<(), Error> {
            file::save(&file::encode(&self.0)?, path.as_ref())
        }

        /// Loads a file, after checking its checksum, every index in it and the shape of its tree.
        ///
        /// # Errors
        ///
        /// - [`Error::File`] if the file is damaged, is of a later version or another dimension, or
        ///   holds a field where a diagram was asked for, or the reverse.
        /// - [`Error::Io`] if the file cannot be read, or its bytes do not fit in memory.
        /// - [`Error::Input`] with `Memory` if there is no room to decode those bytes.
        pub fn load(path: impl AsRef<std::path::Path>) -> Result<Self, Error> {
            Self::read_from(std::fs::File::open(path)?)
        }

        /// Writes the bytes of the file. They depend only on the input and the options of the build.
        ///
        /// # Errors
        ///
        /// [`Error::Io`] if writing fails, or [`Error::Input`] with `Memory` if there is no room to
        /// encode the file.
        pub fn write_to(&self, mut writer: impl std::io::Write) -> Result<(), Error> {
            file::write(&file::encode(&self.0)?, &mut writer)
        }

        /// [`load`](Self::load) from a stream or a byte slice, which must end where the file does.
        ///
        /// # Errors
        ///
        /// As for [`load`](Self::load).
        pub fn read_from(mut reader: impl std::io::Read) -> Result<Self, Error> {
            file::read(&mut reader).map(Self)
        }
    };
}
pub(crate) use methods;
