"""The fuzz targets' first inputs."""
