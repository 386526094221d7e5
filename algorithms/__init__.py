"""The Processing algorithms: layers in, layers out."""
