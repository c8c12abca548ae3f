"""From lists and files of contingencies to what each one leaves in service."""
