"""Labs that cannot reach the server: a package goes out, and results bundles come back."""
