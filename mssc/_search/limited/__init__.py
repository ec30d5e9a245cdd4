"""The steps that the search takes differently when the clusters' sizes are limited."""
