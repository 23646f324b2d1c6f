(** The rule of thresholds. A bidder's reward is at most its threshold, plus its excess over that at each item on sale.
    The excesses are then collected by item, and only so many items are on sale.

    The definitions come first, and end in [by_thresholds]. The letters are the manual's: b is a bidder, u its
    threshold, j an item and v a valuation. *)
From Udbench Require Export Terms Excess Groups Shelf.
From Udbench Require Import Problem.

(** A bidder as one of the items that it values sees it. Above the price [dearest] it cannot buy that item. *)
Record buyer := { who : member; threshold : Z; dearest : Z }.

Section Thresholds.
(** The net market, its shelf and set-up costs, and the ranges of the part that is bounded. *)
Variables (s : setting) (l : line) (r : ranges).

(** A bidder with its threshold, once for each item that it values. *)
Definition as_buyer '((b, u) : member * Z) : list (item * buyer) :=
  let assured := assured_of r b in
  map (fun '(j, v) => (j, {| who := b; threshold := u; dearest := v - assured |})) (values b).

(** Add the pieces of a buyer's excess over its threshold, at the prices of the item j from [lo] to [hi]. *)
Definition with_buyer (j lo hi : Z) (found : list piece) (c : buyer) : list piece :=
  let (rate, hi) := (scale s * count (who c), Z.min hi (dearest c)) in
  if hi <? lo then found
  else with_excess deepest lo hi (- rate * loss s j - threshold c) rate (ramps j lo (ends (who c))) found.

(** The max of an item's surplus over its offers. It is [very_low] if there is no offer. *)
Definition gain_of (j : item) (buyers : list buyer) : Z :=
  let (lo, hi) := (least r j, Z.min (most r j) (W - 1)) in
  let excesses := fold_left (with_buyer j lo hi) buyers [] in
  peak (up (rules s) j) (down (rules s) j) lo hi (- scale s * setup l j) 0 excesses.

(** The candidates, for quick lookup. *)
Definition candidate_table := of_list (map (fun j => (j, tt)) (candidates l)).

(** A threshold may be negative only if the bidder is sure to buy. And whatever it can buy must count as on sale: so
    each item that it values is a candidate, and is worth less to it than the price that stands for withholding. *)
Definition may_have_threshold (known : table item unit) '((b, u) : member * Z) :=
  ((0 <=? u) || (0 <? assured_of r b))
  && forallb (fun '(j, v) => match get known j with Some _ => v <? W | None => false end) (values b).

(** The rule's bound, given each bidder with its threshold. [very_low] stands for minus infinity: any bound is right for
    ranges that have no pricing. *)
Definition by_thresholds (bidders : list (member * Z)) : option Z :=
  require forallb (may_have_threshold candidate_table) bidders;
  if is_overfull r l then Some very_low
  else
    let buyers := grouped (flat_map as_buyer bidders) in
    Some (sum snd bidders + best_gains r (places l) (map (fun j => (j, gain_of j (buyers j))) (candidates l))).

(** * One pricing

    From here on, [q] is any whole net prices that keep the rules and are within the ranges. *)

Variable q : item -> Z.
Hypotheses (q_on_grid : on_grid (rules s) q) (q_within : within r q).

(** The reward for buying the item j at its price, whether or not that is the bidder's choice. *)
Definition reward_for (b : member) j := scale s * count b * (q j - loss s j) + sum (end_at j (q j)) (ends b).

(** A buyer's share in the surplus of the item j at its price. *)
Definition excess j (c : buyer) :=
  if_on_sale q j (if q j <=? dearest c then Z.max 0 (reward_for (who c) j - threshold c) else 0).

Lemma excess_nonneg j c : 0 <= excess j c.
Proof. unfold excess, if_on_sale. destruct (q j <? W), (q j <=? dearest c); lia. Qed.

(** * Each bidder *)

(** What [may_have_threshold] has checked. *)
Lemma what_a_threshold_needs b u : may_have_threshold candidate_table (b, u) = true ->
  (0 <= u \/ 0 < assured_of r b) /\ forall j v, In (j, v) (values b) -> In j (candidates l) /\ v < W.
Proof.
  intros [sign valued]%andb_true_iff. split; [lia|]. rewrite forallb_forall in valued. intros j v checked%valued.
  destruct (get _ j) eqn:known; [|easy]. split; [|lia]. revert known. apply (all_get (fun j _ => In j _)), all_of_list.
  now intros ? ? (? & [= <- _] & ?)%in_map_iff.
Qed.

(** A bidder who buys has that purchase among its excesses. One who does not has a threshold from 0 on. *)
Lemma reward_le_threshold_and_excesses b u :
  0 <= u \/ 0 < assured_of r b -> (forall j v, In (j, v) (values b) -> v < W) ->
  reward s q b <= u + sum (fun '(j, c) => excess j c) (as_buyer (b, u)).
Proof.
  intros sign below_W.
  assert (nonneg : forall e, 0 <= let '(j, c) := e in excess j c) by (intros []; apply excess_nonneg).
  pose proof (assured_is_sure s q r q_on_grid q_within b) as sure. pose proof (surplus_nonneg (loss s) q (values b)).
  pose proof (choice_is_listed (loss s) q (values b)) as valued. unfold reward, payment, added, surplus in *.
  destruct (choice (loss s) q (values b)) as [[j v]|]; cbn [gain earning listed] in *.
  - assert (chosen : In (j, Build_buyer b u (v - assured_of r b)) (as_buyer (b, u))).
    { apply in_map_iff. now exists (j, v). }
    etransitivity; [|apply Z.add_le_mono_l, (term_le_sum _ _ _ nonneg chosen)]. apply below_W in valued.
    unfold excess, if_on_sale, reward_for. cbn [who threshold dearest].
    change (fun e => end_at j (q j) e) with (end_at j (q j)).
    destruct (q j <? W) eqn:?, (q j <=? v - assured_of r b) eqn:?; lia.
  - rewrite sum_zero. pose proof (sum_nonneg _ (as_buyer (b, u)) (fun e _ => nonneg e)). lia.
Qed.

(** * Each item *)

(** The pieces that are added for a buyer come to at least its excess. *)
Lemma pieces_cover_the_excess j lo hi found c : is_sound s q (who c) -> lo <= q j <= hi -> q j < W ->
  height (q j) found + excess j c <= height (q j) (with_buyer j lo hi found c).
Proof.
  intros sound inside is_on_sale. unfold with_buyer, excess, if_on_sale. replace (q j <? W) with true by lia.
  destruct (_ <? lo) eqn:?; [destruct (_ <=? _) eqn:?; lia|].
  rewrite <- le_with_excess. apply Z.add_le_mono_l. unfold positive_within, reward_for, height.
  rewrite ramps_are_the_ends; [|easy|apply sound]. destruct (_ && _) eqn:?, (q j <=? dearest c) eqn:?; lia.
Qed.

(** An item that is on sale has an offer, whose surplus is at most the item's gain. *)
Lemma surplus_le_gain j buyers : (forall c, In c buyers -> is_sound s q (who c)) ->
  sum (excess j) buyers - scale s * if_on_sale q j (setup l j) <= if_on_sale q j (gain_of j buyers).
Proof.
  intros sound. pose proof (in_range _ _ q_on_grid r j q_within). unfold if_on_sale. destruct (q j <? W) eqn:sold.
  - unfold gain_of. rewrite <- (le_peak _ _ (q j)); [|split; apply q_on_grid|lia].
    set (excesses := fold_left _ buyers []).
    enough (height (q j) [] + sum (excess j) buyers <= height (q j) excesses)
      by (unfold height in *; cbn [sum] in *; lia).
    apply (fold_adds (height (q j))). intros found c ?%sound. apply pieces_cover_the_excess; [easy|lia..].
  - unfold excess, if_on_sale. rewrite sold, sum_zero. lia.
Qed.

(** * The bound *)

Section Part.
Variable bidders : list (member * Z).
Hypothesis kept : keeps_line q l.
Hypothesis sound : forall b u, In (b, u) bidders -> is_sound s q b.
Hypothesis checked : forallb (may_have_threshold candidate_table) bidders = true.
Let buyers := grouped (flat_map as_buyer bidders).

Lemma where_a_buyer_is_from j c : In (j, c) (flat_map as_buyer bidders) ->
  In j (candidates l) /\ is_sound s q (who c).
Proof.
  intros ([b u] & is_bidder & ([k v] & [= -> <-] & valued)%in_map_iff)%in_flat_map. split; [|now apply (sound b u)].
  rewrite forallb_forall in checked. apply checked, what_a_threshold_needs in is_bidder as [_ known].
  now apply (known j v).
Qed.

(** The excesses of all bidders, collected by item. *)
Lemma rewards_le_thresholds_and_excesses :
  sum (fun '(b, _) => reward s q b) bidders
  <= sum snd bidders + sum (fun j => sum (excess j) (buyers j)) (candidates l).
Proof.
  unfold buyers. rewrite sum_of_groups by apply kept.
  rewrite (sum_ext _ (fun '(j, c) => excess j c) (flat_map _ _)).
  - rewrite sum_flat_map, <- sum_plus. apply sum_le. intros [b u] is_bidder. rewrite forallb_forall in checked.
    apply checked, what_a_threshold_needs in is_bidder as [sign known].
    apply reward_le_threshold_and_excesses; [easy|]. now intros j v ?%known.
  - intros [j c] [? _]%where_a_buyer_is_from. now destruct (in_dec _ _ _).
Qed.

(** The set-up costs turn the excesses into surpluses, each of which is at most its item's gain. *)
Lemma surpluses_le_gains :
  sum (fun j => sum (excess j) (buyers j)) (candidates l) - scale s * setups q l
  <= sum (fun j => if_on_sale q j (gain_of j (buyers j))) (candidates l).
Proof.
  unfold setups, Z.sub. rewrite <- sum_scaled, <- sum_opp, <- sum_plus. apply sum_le. intros j _.
  apply surplus_le_gain. now intros c ?%in_group%where_a_buyer_is_from.
Qed.
End Part.

(** The rule's bound is at least the rewards less the set-up costs, if the prices fit the shelf. *)
Theorem le_by_thresholds bidders bound : by_thresholds bidders = Some bound -> keeps_line q l ->
  (forall b u, In (b, u) bidders -> is_sound s q b) ->
  sum (fun '(b, _) => reward s q b) bidders - scale s * setups q l <= bound.
Proof.
  unfold by_thresholds. intros made kept sound. destruct (forallb _ _) eqn:checked; [|easy].
  rewrite (is_not_overfull q _ r q_on_grid q_within l kept) in made. injection made as <-.
  etransitivity; [|apply Z.add_le_mono_l, (le_best_gains q _ r q_on_grid q_within l _ kept)].
  pose proof (rewards_le_thresholds_and_excesses bidders kept sound checked).
  pose proof (surpluses_le_gains bidders sound checked). lia.
Qed.
End Thresholds.
