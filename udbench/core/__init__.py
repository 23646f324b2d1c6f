"""What a sceptic audits: instances, solutions, exact scoring, repair and the certificate checker."""
