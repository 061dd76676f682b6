"""The paper's Section 4: its protocol, and getting and reducing the images."""
