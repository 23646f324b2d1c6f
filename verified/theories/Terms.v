(** The terms of a sum: of a free bidder, of an order and of an item's bracket. *)
From Udbench Require Export Arcs Cells.
From Udbench Require Import Problem.

Section Terms.
Variables (s : setting) (cuts : item -> list Z).

(** The cells that meet an item's range: each one's first price, its least allowed one there, and its last. *)
Definition meeting (r : ranges) i : list (Z * Z * Z) :=
  let (lo, hi) := range r i in
  flat_map (fun '(first, last) =>
    let allowed := Z.max first (up (rules s) i (Z.max first lo)) in
    if allowed <=? Z.min last hi then [(first, allowed, last)] else []) (cells 0 W (cuts i)).

(** A valuation that has multipliers. Its cuts and its M are worked out once. *)
Record charge := { charged : item; valued : Z; its_cuts : list Z; multipliers : list Z; its_best : list Z }.

Definition charges (b : member) (given : list (list Z)) : list charge :=
  flat_map (fun '((k, v), own) =>
    match own
      with [] => [] | _ => [Build_charge k v (cuts k) own (best_from (cuts k) own)] end) (combine (values b) given).

Definition refund c t := step_at (its_cuts c) (its_best c) t.

Definition buying (r : ranges) (b : member) (own : list charge) (assured j v : Z) : list Z :=
  let (rate, bends) := (scale s * count b, ramps j (least r j) (ends b)) in
  flat_map (fun '(first, allowed, last) =>
    let (lo, hi) := (if has_rules s then allowed else first, Z.min last (v - assured)) in
    if down (rules s) j hi <? allowed then []
    else [peak (up (rules s) j) (down (rules s) j) allowed hi (- rate * loss s j) rate bends
          + sum (fun c => if charged c =? j then - step_at (its_cuts c) (multipliers c) lo
          else refund c (valued c - v + lo)) own])
    (meeting r j).

(** The utility that a bidder is sure of within these ranges. *)
Definition assured_of (r : ranges) (b : member) := max_with 0 (map (fun '(k, v) => v - most r k) (values b)).

Definition bidder_term (r : ranges) (b : member) (own : list charge) : Z :=
  let assured := assured_of r b in
  maximum ((if assured <=? 0 then [sum (fun c => refund c (valued c)) own] else [])
           ++ flat_map (fun '(j, v) => buying r b own assured j v) (values b)).

Definition order_term (r : ranges) (o : order) (of_dearer of_cheaper : list Z) : Z :=
  let (high, low) := (cuts (dearer o), cuts (cheaper o)) in
  let best := best_from high of_dearer in
  maximum (map
    (fun '(_, allowed, _) => step_at high best (Z.min W (allowed + apart o)) - step_at low of_cheaper allowed)
               (meeting r (cheaper o))).

Definition bracket_term (r : ranges) i (bracket : list Z) : Z :=
  let own := cuts i in maximum (map (fun '(first, _, _) => step_at own bracket first) (meeting r i)).

Variables (q : item -> Z) (r : ranges).
Hypotheses (q_on_grid : on_grid (rules s) q) (q_within : within r q).

Definition at_price i values := step_at (cuts i) values (q i).

Lemma its_cell_meets i : exists first allowed last, In (first, allowed, last) (meeting r i)
  /\ first <= allowed <= q i /\ q i <= last
  /\ forall values y, first <= y <= q i -> step_at (cuts i) values y = at_price i values.
Proof.
  destruct (price_has_a_cell (cuts i) W (q i) 0) as (first & last & inside & ? & ? & level); [apply q_on_grid|].
  pose proof (in_range _ _ q_on_grid r i q_within) as ranged. unfold meeting, least, most in *.
  destruct (range r i) as [lo hi]. cbn [fst snd] in ranged.
  assert (up (rules s) i (Z.max first lo) <= q i) by (apply q_on_grid; lia).
  exists first, (Z.max first (up (rules s) i (Z.max first lo))), last. repeat split; auto; try lia.
  apply in_flat_map. exists (first, last). split; [easy|]. destruct (_ <=? _) eqn:?; [now left|lia].
Qed.

Lemma le_bracket_term i bracket : at_price i bracket <= bracket_term r i bracket.
Proof.
  destruct (its_cell_meets i) as (first & allowed & last & inside & ? & ? & level).
  apply (le_maximum_of _ _ _ _ inside). cbv beta iota. rewrite level; lia.
Qed.

Lemma le_order_term o high low : In o (orders (rules s)) ->
  - at_price (dearer o) high - at_price (cheaper o) low <= order_term r o high low.
Proof.
  intros holds%(orders_hold _ _ q_on_grid).
  destruct (its_cell_meets (cheaper o)) as (first & allowed & last & inside & ? & ? & level).
  apply (le_maximum_of _ _ _ _ inside). cbv beta iota. rewrite level by lia.
  apply Z.sub_le_mono_r, le_best_from. lia.
Qed.

Lemma what_a_charge_is b given c : In c (charges b given) ->
  In (charged c, valued c) (values b) /\ its_cuts c = cuts (charged c)
    /\ its_best c = best_from (its_cuts c) (multipliers c).
Proof. intros ([[k v] [|]] & inside%in_combine_l & made)%in_flat_map; [easy|]. destruct made as [<-|[]]. auto. Qed.

Definition paid c := at_price (charged c) (multipliers c).

Lemma le_refund b given c t : In c (charges b given) -> t <= q (charged c) -> - paid c <= refund c t.
Proof. intros (_ & own & best)%what_a_charge_is ?. unfold refund. rewrite best, own. now apply le_best_from. Qed.

Lemma le_buying b given assured j v :
  is_sound s q b -> choice (loss s) q (values b) = Some (j, v) -> assured <= v - q j ->
  exists y, In y (buying r b (charges b given) assured j v) /\ reward s q b - sum paid (charges b given) <= y.
Proof.
  intros sound chosen sure. destruct (its_cell_meets j) as (first & allowed & last & inside & ? & ? & level).
  assert (q j <= down (rules s) j (Z.min last (v - assured))) by (apply q_on_grid; lia).
  eexists. split.
  { apply in_flat_map. eexists. split; [apply inside|]. cbv beta iota. destruct (_ <? _) eqn:?; [lia|now left]. }
  unfold Z.sub at 1. rewrite <- sum_opp. apply Z.add_le_mono.
  - etransitivity; [|apply le_peak with (x := q j); [split; apply q_on_grid|lia]].
    rewrite ramps_are_the_ends; [|now apply (in_range _ _ q_on_grid)|apply sound].
    unfold reward, payment, added. rewrite chosen. cbn [earning].
    change (fun e => end_at j (q j) e) with (end_at j (q j)). lia.
  - apply sum_le. intros c is_charge.
    destruct (what_a_charge_is _ _ _ is_charge) as (rival%(le_surplus (loss s) q) & own & _).
    unfold surplus in rival. rewrite chosen in rival. cbn [gain] in rival. destruct (Z.eqb_spec (charged c) j) as [E|_].
    + unfold paid. rewrite own, E, level; [lia|destruct (has_rules s); lia].
    + apply (le_refund b given); [easy|]. destruct (has_rules s); lia.
Qed.

Lemma assured_is_sure b : assured_of r b <= surplus (loss s) q (values b).
Proof.
  apply max_with_le. split; [apply surplus_nonneg|]. intros x ([k v] & <- & ?%(le_surplus (loss s) q))%in_map_iff.
  pose proof (in_range _ _ q_on_grid r k q_within). lia.
Qed.

Lemma le_bidder_term b given : is_sound s q b ->
  reward s q b - sum paid (charges b given) <= bidder_term r b (charges b given).
Proof.
  intros sound. unfold bidder_term. pose proof (assured_is_sure b) as sure. set (assured := assured_of r b) in *.
  pose proof (choice_is_listed (loss s) q (values b)) as inside. unfold surplus in sure.
  destruct (choice (loss s) q (values b)) as [[j v]|] eqn:chosen; cbn [gain] in sure.
  - destruct (le_buying b given assured j v sound chosen sure) as (y & ? & ?).
    apply le_maximum with y; [|easy]. apply in_or_app. right. apply in_flat_map. now exists (j, v).
  - destruct (assured <=? 0) eqn:?; [|lia]. eapply le_maximum; [now left|].
    unfold reward, payment, added. rewrite chosen. cbn [earning].
    rewrite sum_zero, Z.mul_0_r, Z.add_0_r, Z.sub_0_l, <- sum_opp. apply sum_le. intros c is_charge.
    apply (le_refund b given); [easy|]. apply what_a_charge_is in is_charge as (rival%(le_surplus (loss s) q) & _).
    unfold surplus in rival. rewrite chosen in rival. cbn [gain] in rival. lia.
Qed.
End Terms.
