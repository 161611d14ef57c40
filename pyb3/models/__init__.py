"""The methods: one module or subpackage each."""
