"""The tables of the thesis that no single crnsa command prints. See rules.mk."""
