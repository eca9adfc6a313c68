"""NYUSIM's time-cluster, spatial-lobe model."""
