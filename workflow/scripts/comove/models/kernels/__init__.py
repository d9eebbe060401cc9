"""What all compiled code shares: compiling, vector lanes and banded algebra."""
