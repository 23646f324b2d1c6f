(** The bidders of the net market: valuations that can never count are dropped, and equal bidders are merged. *)
From Udbench Require Export Arcs.
From Udbench Require Import Problem.

(** By row: its number and its size. Without [merging], a bidder's place is part of its key, so all keys differ. *)
Definition kinds := table (Z * row) (Z * Z).

Definition with_row (merging : bool) '((known, next) : kinds * Z) '((values, size) : row * Z) : kinds * Z :=
  let key := (if merging then 0 else next, values) in
  match get known key with
  | Some (number, so_far) => (set known key (number, so_far + size), next)
  | None => (set known key (next, size), next + 1)
  end.

Definition merged merging (rows : list (row * Z)) : kinds := fst (fold_left (with_row merging) rows (Empty, 0)).

Definition implied_by '((worth, changed) : table Z Z * bool) (o : order) :=
  match get worth (cheaper o) with
  | Some v =>
      if (worth_of worth (dearer o) <? v + apart o) && (v + apart o <=? W)
        then (set worth (dearer o) (v + apart o), true)
      else (worth, changed)
  | None => (worth, changed)
  end.

(** v* of the manual. Unless a cycle rises for ever, it needs no more passes than there are orders. *)
Definition implied (orders : list order) (values : row) : table Z Z :=
  settle (length orders) (fun worth => fold_left implied_by orders (worth, false)) (of_list values).

Definition member_of orders '(((_, values), (number, size)) : (Z * row) * (Z * Z)) : Z * member :=
  let worth := implied orders values in
  (number, {| values := filter (fun '(j, v) => worth_of worth j <=? v) values; count := size; worth := worth; ends :=
    [] |}).

Definition is_proper '((_, b) : Z * member) :=
  (0 <=? count b) && forallb (fun '(j, v) => worth_of (worth b) j =? v) (values b).

Definition affordable (r : ranges) '((values, size) : row * Z) :=
  (filter (fun '(j, v) => least r j <=? v) values, size).

Definition net_members (g : grid) (r : ranges) merging (rows : list (row * Z)) : option members :=
  let listed := map (member_of (orders g)) (entries (merged merging (map (affordable r) rows))) in
  require forallb is_proper listed; of_distinct listed Empty.

Section Net.
Variables (s : setting) (q : item -> Z).
Hypotheses (scale_pos : 0 < scale s) (q_on_grid : on_grid (rules s) q).

Definition brought '((values, size) : row * Z) := size * payment (loss s) q values.
Definition of_kind (key : Z * row) (kind : Z * Z) := brought (snd key, snd kind).

Lemma merging_loses_nothing merging rows : sum brought rows <= total of_kind (merged merging rows).
Proof.
  apply (fold_adds (fun state => total of_kind (fst state)) brought (with_row merging) rows) with (s := (Empty, 0)).
  intros [known next] [values size] _. cbn [with_row].
  destruct (get known _) as [[number so_far]|] eqn:E; cbn [fst]; rewrite total_set, E; cbn; lia.
Qed.

Lemma unaffordable_is_never_bought r values size : within r q -> 0 <= size ->
  brought (values, size) <= brought (affordable r (values, size)).
Proof.
  intros inside ?. apply Z.mul_le_mono_nonneg_l; [easy|]. apply dropping_changes_nothing. intros j v _ ?.
  pose proof (in_range _ _ q_on_grid r j inside). pose proof (surplus_nonneg (loss s) q values). lia.
Qed.

Lemma implied_is_sure values j : worth_of (implied (orders (rules s)) values) j - q j <= surplus (loss s) q values.
Proof.
  pose proof (surplus_nonneg (loss s) q values). set (sure j v := v - q j <= surplus (loss s) q values).
  apply (all_get_or sure); [|pose proof (price_is_sane _ _ q_on_grid j); unfold sure; lia].
  apply (settle_keeps (all sure)); [|apply all_of_list, le_surplus]. intros worth ?.
  apply (fold_keeps (fun state => all sure (fst state))); [|easy].
  intros [known changed] o holds%(orders_hold _ _ q_on_grid) so_far. cbn [implied_by fst] in *.
  destruct (get _ _) as [v|] eqn:found in |- *; [|exact so_far]. destruct (_ && _) eqn:?; [|exact so_far].
  apply all_set; [easy|]. apply (all_get _ _ _ _ so_far) in found. unfold sure in *. lia.
Qed.

Lemma member_is_right e : is_proper (member_of (orders (rules s)) e) = true ->
  let b := snd (member_of (orders (rules s)) e) in is_sound s q b /\ scale s * of_kind (fst e) (snd e) <= reward s q b.
Proof.
  destruct e as [[tag values] [number size]]. cbn [member_of is_proper snd fst count worth Arcs.values].
  set (keep := fun '(j, v) => _ <=? v). intros [? own]%andb_true_iff. rewrite forallb_forall in own.
  destruct (dropping_changes_nothing (loss s) q values keep) as [as_sure as_dear].
  { intros j v _. pose proof (implied_is_sure values j). unfold keep. lia. }
  split; [constructor; cbn [worth Arcs.values ends]|].
  - intros j. pose proof (implied_is_sure values j). lia.
  - intros j v ?%own. lia.
  - constructor.
  - unfold reward, of_kind. cbn [brought snd count Arcs.values ends sum]. rewrite Z.add_0_r, Z.mul_assoc.
    apply Z.mul_le_mono_nonneg_l; [lia|easy].
Qed.

Lemma net_members_are_right r merging rows part : net_members (rules s) r merging rows = Some part ->
  within r q -> (forall e, In e rows -> 0 <= snd e) ->
    are_sound s q part /\ scale s * sum brought rows <= rewards s q part.
Proof.
  unfold net_members. destruct (forallb _ _) eqn:proper; [|easy]. rewrite forallb_forall in proper.
  intros made inside sizes.
  apply (of_distinct_spec (fun _ => is_sound s q) (fun _ => reward s q)) in made as [sound E]; [|easy|].
  - split; [easy|]. unfold rewards. rewrite E, sum_map.
    transitivity (scale s * total of_kind (merged merging (map (affordable r) rows))).
    + apply Z.mul_le_mono_nonneg_l; [lia|]. etransitivity; [|apply merging_loses_nothing]. rewrite sum_map.
      apply sum_le. intros [values size] ?%sizes. now apply unaffordable_is_never_bought.
    + unfold total at 1. rewrite <- sum_scaled. apply sum_le. intros e ?. now apply member_is_right, proper, in_map.
  - intros k b listed. pose proof (proper _ listed) as checked. apply in_map_iff in listed as (e & E & _).
    rewrite <- E in checked. apply member_is_right in checked as [sound _]. now rewrite E in sound.
Qed.
End Net.
