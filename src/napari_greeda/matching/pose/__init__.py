"""From a cloud of nuclei to animals in the common frame. A new pose method goes here."""
