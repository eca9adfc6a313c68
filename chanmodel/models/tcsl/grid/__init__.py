"""TCSL channels as a function of position, on a square grid."""
