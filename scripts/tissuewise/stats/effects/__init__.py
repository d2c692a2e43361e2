"""The sizes of effects: shrunk toward what other genes show, and contrasted between tissues."""
