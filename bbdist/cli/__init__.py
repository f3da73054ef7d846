"""The `bbdist` command. Each command is one call of the public function of its name, which loads only then."""
