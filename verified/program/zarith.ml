(* Zarith's integers under a second name, since the extracted code has a module Z of its own. *)
include Z
