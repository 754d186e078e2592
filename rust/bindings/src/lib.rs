//! The `condet._core` extension module.
