"""What each column of a file holds, judged from its heading and its first rows. The layouts build on this."""
