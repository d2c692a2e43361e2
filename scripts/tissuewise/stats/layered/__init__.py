"""The layered call, which holds the FDR over genes, in each tissue's list, and within a gene."""
