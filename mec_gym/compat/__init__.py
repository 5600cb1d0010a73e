"""What keeps the programs and files of earlier releases working. Nothing here is needed to read the rest."""
