"""The string names that earlier notebooks and the author's prose use, as a table over the public interface."""
