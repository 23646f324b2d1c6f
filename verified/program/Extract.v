(** The checker as OCaml. Integers become Zarith's, which have no limit. The lines below are trusted. *)
From Coq Require Import Extraction ExtrOcamlBasic ExtrOcamlZBigInt.
From Udbench Require Import Checker.

Extract Inlined Constant Z.leb => "Big_int_Z.le_big_int".
Extract Inlined Constant Z.ltb => "Big_int_Z.lt_big_int".
Extract Inlined Constant Z.odd => "Zarith.is_odd".
Extract Constant Z.div2 => "fun x -> Zarith.shift_right x 1".

Extraction "extracted.ml" check.
