(** Proofs of parts, and their bounds: splits, sums with their regions, and rounding. Pairs and thresholds
    have files of their own. *)
From Udbench Require Export Terms Pairs Thresholds.
From Udbench Require Import Problem.

Inductive proof :=
| Split (i : item) (cut : Z) (cheaper dearer : proof)
| ByPairs (tree : box)
| ByThresholds (arcs : list arc) (thresholds : list (Z * Z))  (* each bidder's number, with its threshold *)
| Sum (arcs : list arc) (cuts : list (item * list Z)) (terms : summands)
with summands :=
| Region (bidders : list Z) (steps : list (item * list Z)) (own : proof) (others : summands)
(** The free bidders have a row of multipliers for each valuation, and the orders two each.
    Before version 3 a bidder's term is [loose]: it goes by the instance's ranges, and not by the part's. *)
| Free (loose : bool) (of_bidders : list (Z * list (list Z))) (of_orders : list (list Z * list Z)).

Scheme proof_induction := Induction for proof Sort Prop with summands_induction := Induction for summands Sort Prop.

(** A part's f: for some items, the cuts and the values of a step function. *)
Definition step_functions := list (item * (list Z * list Z)).
Definition brackets := table Z (list Z).
Definition plus_row (b : brackets) '((i, row) : item * list Z) : brackets := set b i (plus row (get_or [] b i)).

Fixpoint taken_out (ids : list Z) (part : members) : option (list (Z * member) * members) :=
  match ids with
  | [] => Some ([], part)
  | k :: ids => do b <- get part k; do (taken, rest) <- taken_out ids (unset part k); Some ((k, b) :: taken, rest)
  end.

Definition has_no_ends (part : members) :=
  forallb (fun e => match ends (snd e) with [] => true | _ => false end) (entries part).

Section Bounds.
Variable s : setting.

Definition rounded (part : members) (f : step_functions) bound :=
  if has_no_ends part && forallb (fun e => forallb (fun v => v mod scale s =? 0) (snd (snd e))) f
  then scale s * (bound / scale s) else bound.

Definition with_bidder cuts r (given : table Z (list (list Z))) '((so_far, b) : Z * brackets) '((k, bidder) :
  Z * member) :=
  let own := charges cuts bidder (get_or [] given k) in
  (so_far + bidder_term s cuts r bidder own, fold_left plus_row (map (fun c => (charged c, multipliers c)) own) b).

Definition with_order cuts r '((so_far, b) : Z * brackets) '((o, (high, low)) : order * (list Z * list Z)) :=
  (so_far + order_term s cuts r o high low, plus_row (plus_row b (dearer o, high)) (cheaper o, low)).

(** The bound that a proof gives for a part, or [None] if it breaks a rule. A region gets [no_line], and only a region
    has step functions [f]. *)
Fixpoint bound_of (l : line) (r : ranges) (part : members) (f : step_functions) (p : proof) {struct p} : option Z :=
  option_map (rounded part f)
  match p with
  | Split i cut cheaper dearer =>
      require may_split r i cut;
      let (below, above) := halves (rules s) r i cut in
      do one <- bound_of l below part f cheaper;
      do other <- bound_of l above part f dearer;
      Some (Z.max one other)
  | ByPairs tree =>
      require has_no_ends part;
      match f with [] => by_pairs s r (map snd (entries part)) tree | _ => None end
  | ByThresholds arcs thresholds =>
      do part <- add_arcs part arcs;
      let threshold_of := get_or 0 (of_list thresholds) in
      let bidders := map (fun e => (snd e, threshold_of (fst e))) (entries part) in
      match f with [] => by_thresholds s l r bidders | _ => None end
  | Sum arcs cuts terms =>
      do part <- add_arcs part arcs;
      let cuts := get_or [] (of_list cuts) in
      let inherited := map (fun '(i, (old, values)) => (i, on_cells (cuts i) old values 0 W)) f in
      sum_of r cuts part (fold_left plus_row inherited Empty) terms
  end
with sum_of (r : ranges) (cuts : item -> list Z) (part : members) (b : brackets) (terms : summands) {struct terms} :
  option Z :=
  match terms with
  | Region ids steps own others =>
      do (taken, rest) <- taken_out ids part;
      do region <- of_distinct taken Empty;
      do one <- bound_of no_line r region (map (fun '(i, row) => (i, (cuts i, row))) steps) own;
      do other <- sum_of r cuts rest (fold_left plus_row (map (fun '(i, row) => (i, map Z.opp row)) steps) b) others;
      Some (one + other)
  | Free loose of_bidders of_orders =>
      let state :=
        fold_left (with_bidder cuts (if loose then whole s else r) (of_list of_bidders)) (entries part) (0, b) in
      let state := fold_left (with_order cuts r) (combine (orders (rules s)) of_orders) state in
      Some (fst state + total (bracket_term s cuts r) (snd state))
  end.

Variable q : item -> Z.
Hypotheses (scale_pos : 0 < scale s) (q_on_grid : on_grid (rules s) q) (q_in_whole : within (whole s) q).

Definition value_of_steps (f : step_functions) := sum (fun '(i, (cuts, values)) => step_at cuts values (q i)) f.
Definition value_of_brackets cuts (b : brackets) := total (at_price cuts q) b.

Lemma value_of_plus_row cuts b i row :
  value_of_brackets cuts (plus_row b (i, row)) = value_of_brackets cuts b + at_price cuts q i row.
Proof.
  unfold value_of_brackets, plus_row. rewrite (total_update _ _ _ []) by apply step_of_nothing.
  unfold at_price at 3. rewrite step_of_plus. unfold at_price. lia.
Qed.

Lemma value_of_rows cuts rows b :
  value_of_brackets cuts b + sum (fun '(i, row) => at_price cuts q i row) rows
    <= value_of_brackets cuts (fold_left plus_row rows b).
Proof. apply fold_adds. intros ? [] _. now rewrite value_of_plus_row. Qed.

Lemma without_ends part e : has_no_ends part = true -> In e (entries part) ->
  reward s q (snd e) = scale s * count (snd e) * payment (loss s) q (values (snd e)).
Proof.
  unfold has_no_ends, reward. rewrite forallb_forall. intros none inside%none. destruct (ends _); [cbn; lia|easy].
Qed.

(** What a part comes to at these prices. Only the rule of thresholds makes use of the set-up costs in it. *)
Definition value l part f := rewards s q part + value_of_steps f - scale s * setups q l.

Lemma without_setups l part f bound : keeps_line q l -> rewards s q part + value_of_steps f <= bound ->
  value l part f <= bound.
Proof. intros ?%setups_nonneg. unfold value. nia. Qed.

Lemma rounding_is_right l part f bound : value l part f <= bound -> value l part f <= rounded part f bound.
Proof.
  unfold rounded. destruct (_ && _) eqn:checked; [|easy]. apply andb_true_iff in checked as [none multiples].
  assert (scale s | value l part f) as [times ->].
  { apply Z.divide_sub_r; [|apply Z.divide_factor_l]. apply Z.divide_add_r; apply sum_divisible.
    - intros e inside. rewrite (without_ends part e none inside). auto using Z.divide_mul_l, Z.divide_refl.
    - intros [i [cuts values]] inside. apply step_divisible. intros v listed. apply Z.mod_divide; [lia|].
      rewrite forallb_forall in multiples. apply multiples in inside. rewrite forallb_forall in inside.
      now apply Z.eqb_eq, inside. }
  rewrite Z.mul_comm. intros ?%Z.div_le_lower_bound; [|easy]. now apply Z.mul_le_mono_nonneg_l; [lia|].
Qed.

Lemma taking_out_loses_nothing ids : forall part taken rest, taken_out ids part = Some (taken, rest) ->
  are_sound s q part ->
  are_sound s q rest /\ (forall k b, In (k, b) taken -> is_sound s q b)
  /\ rewards s q part = sum (fun e => reward s q (snd e)) taken + rewards s q rest.
Proof.
  induction ids as [|k ids IH]; cbn [taken_out]; intros part taken rest made sound; [now injection made as <- <-|].
  destruct (get part k) as [b|] eqn:found; [|easy]. destruct (taken_out _ _) as [[? ?]|] eqn:others; [|easy].
  injection made as <- <-. apply IH in others as (? & ? & E); [|now apply all_unset].
  unfold rewards in *. rewrite total_unset, found in E. split; [easy|]. split; [|cbn [sum snd or_zero] in *; lia].
  intros ? ? [[= <- <-]|?]; [exact (all_get _ _ _ _ sound found)|eauto].
Qed.

Definition so_far_with cuts (state : Z * brackets) := fst state + value_of_brackets cuts (snd state).

Lemma le_free_terms r cuts part b loose of_bidders of_orders bound :
  sum_of r cuts part b (Free loose of_bidders of_orders) = Some bound -> within r q -> are_sound s q part ->
  rewards s q part + value_of_brackets cuts b <= bound.
Proof.
  cbn [sum_of]. intros [= <-] inside sound.
  etransitivity; [|apply Z.add_le_mono_l, sum_le; intros; now apply (le_bracket_term s cuts q r)].
  apply (fold_keeps (fun state => _ <= so_far_with cuts state)).
  - intros [so_far b'] [o [high low]] listed%in_combine_l. unfold so_far_with. cbn [with_order fst snd].
    rewrite !value_of_plus_row. pose proof (le_order_term s cuts q r q_on_grid inside o high low listed). lia.
  - etransitivity; [|apply (fold_adds (so_far_with cuts) (fun e => reward s q (snd e)))].
    + unfold so_far_with, rewards, total. cbn [fst snd]. lia.
    + intros [so_far b'] [k bidder] ?%sound. unfold so_far_with. cbn [with_bidder fst snd]. set (given := get_or _ _ k).
      assert (ranged : within (if loose then whole s else r) q) by now destruct loose.
      pose proof (le_bidder_term s cuts q _ q_on_grid ranged bidder given) as term.
      pose proof (value_of_rows cuts (map (fun c => (charged c, multipliers c)) (charges cuts bidder given)) b') as
        rows.
      rewrite sum_map in rows. change (fun x => at_price cuts q (charged x) (multipliers x)) with (paid cuts q) in rows.
      intuition lia.
Qed.

Lemma inherited_steps_are_covered cuts (f : step_functions) : value_of_steps f <=
  value_of_brackets cuts
    (fold_left plus_row (map (fun '(i, (old, values)) => (i, on_cells (cuts i) old values 0 W)) f) Empty).
Proof.
  etransitivity; [|apply value_of_rows]. rewrite sum_map. apply sum_le. intros [i [old values]] _.
  apply le_on_cells, q_on_grid.
Qed.

Lemma steps_cancel cuts (steps : list (item * list Z)) b :
  value_of_brackets cuts b - value_of_steps (map (fun '(i, row) => (i, (cuts i, row))) steps)
  <= value_of_brackets cuts (fold_left plus_row (map (fun '(i, row) => (i, map Z.opp row)) steps) b).
Proof.
  etransitivity; [|apply value_of_rows]. unfold value_of_steps, Z.sub. rewrite !sum_map, <- sum_opp.
  apply Z.add_le_mono_l, sum_le. intros [i row] _. unfold at_price. now rewrite step_of_opposite.
Qed.

(** A proof's bound is at least the value of its part. *)
Theorem le_bound_of p : forall l r part f bound, bound_of l r part f p = Some bound ->
  keeps_line q l -> within r q -> are_sound s q part -> value l part f <= bound.
Proof.
  induction p
    as [i cut below IHbelow above IHabove|tree|arcs thresholds|arcs cuts terms IH|ids steps own IHown others IHothers|]
    using proof_induction
      with (P0 := fun terms => forall r cuts part b bound, sum_of r cuts part b terms = Some bound ->
      within r q -> are_sound s q part -> rewards s q part + value_of_brackets cuts b <= bound).
  1-4: intros l r part f bound made kept inside sound; cbn [bound_of] in made; fold sum_of in made;
    unfold option_map in made;
    match type of made with match ?raw with _ => _ end = _ => destruct raw as [own|] eqn:unrounded; [|easy] end;
    injection made as <-; apply rounding_is_right.
  - pose proof (within_a_half _ _ q_on_grid r i cut inside) as either. destruct (halves _ _ _ _). succeeded unrounded.
    subst own.
    apply Z.max_le_iff. destruct either; eauto.
  - apply without_setups; [easy|].
    destruct (has_no_ends part) eqn:none, f; try easy. apply (le_by_pairs s q q_on_grid) in unrounded; [|easy].
    rewrite sum_map in unrounded. etransitivity; [|apply unrounded]. cbn [value_of_steps sum]. rewrite Z.add_0_r.
    apply sum_le. intros e listed. now rewrite (without_ends part e none listed).
  - destruct (add_arcs part arcs) as [next|] eqn:with_arcs, f; try easy.
    apply (arcs_add s q) in with_arcs as [still_sound added]; [|easy].
    apply (le_by_thresholds s l r q q_on_grid inside) in unrounded; [|easy|].
    + rewrite sum_map in unrounded. unfold value, rewards, total in *. cbn [value_of_steps sum]. lia.
    + now intros b u ([k ?] & [= <- _] & ?%still_sound)%in_map_iff.
  - apply without_setups; [easy|].
    destruct (add_arcs part arcs) eqn:with_arcs; [|easy]. apply (arcs_add s q) in with_arcs as [? ?]; [|easy].
    apply IH in unrounded; [|easy..]. etransitivity; [|apply unrounded].
    apply Z.add_le_mono; [easy|apply inherited_steps_are_covered].
  - intros r cuts part b bound made inside sound. cbn [sum_of] in made. fold bound_of in made.
    destruct (taken_out ids part) as [[taken rest]|] eqn:out; [|easy].
    destruct (of_distinct _ _) as [region|] eqn:gathered; [|easy].
    destruct (bound_of _ _ _ _ own) eqn:one; [|easy]. destruct (sum_of _ _ _ _ others) eqn:other; [|easy].
    injection made as <-.
    apply taking_out_loses_nothing in out as (? & ? & ->); [|easy].
    apply (of_distinct_spec (fun _ => is_sound s q) (fun _ => reward s q)) in gathered as [? E]; [|easy..].
    apply IHown in one; [|apply keeps_no_line|easy..]. apply IHothers in other; [|easy..].
    pose proof (steps_cancel cuts steps b). unfold value, rewards in one. rewrite E in one.
    cbn [total entries sum setups no_line candidates] in one. lia.
  - intros. eapply le_free_terms; eauto.
Qed.
End Bounds.
