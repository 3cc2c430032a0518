pub mod clock;
pub mod note;
pub mod settings;
pub mod store;
pub mod index;
pub mod vault;
