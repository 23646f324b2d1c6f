(** From a market's costs and price rules to the net market's losses and grid. *)
From Udbench Require Export Ranges Whole.
From Udbench Require Import Problem.

Definition stepped_up r y := if (step r =? 0)%N then y else y + (ending r - y) mod Z.of_N (step r).
Definition stepped_down r y := if (step r =? 0)%N then y else y - (y - ending r) mod Z.of_N (step r).

(** The next price that fits, each way. Where there is none, any answer will do, and these are beyond the range. *)
Definition fit_up r (none y : Z) :=
  let y := stepped_up r (Z.max y (Z.of_N (floor r))) in
  let y := match points r with [] => y | all => - max_with (- none) (map Z.opp (filter (Z.leb y) all)) end in
  match ceiling r with Some most => if Z.of_N most <? y then none else y | None => y end.

Definition fit_down r (y : Z) :=
  let y := stepped_down r (match ceiling r with Some most => Z.min y (Z.of_N most) | None => y end) in
  match points r with [] => y | all => max_with (-1) (filter (Z.geb y) all) end.

Lemma stepped_up_le r x y : fits r x -> y <= x -> stepped_up r y <= x.
Proof.
  intros fitting ?. unfold stepped_up. destruct (N.eqb_spec (step r) 0) as [|has_step]; [easy|].
  destruct (on_a_step r x fitting has_step) as [k E].
  replace (ending r - y) with (x - y + - k * Z.of_N (step r)) by lia.
  rewrite Z.mod_add by lia. pose proof (Z.mod_le (x - y) (Z.of_N (step r))). lia.
Qed.

Lemma le_stepped_down r x y : fits r x -> x <= y -> x <= stepped_down r y.
Proof.
  intros fitting ?. unfold stepped_down. destruct (N.eqb_spec (step r) 0) as [|has_step]; [easy|].
  destruct (on_a_step r x fitting has_step) as [k E]. replace (y - ending r) with (y - x + k * Z.of_N (step r)) by lia.
  rewrite Z.mod_add by lia. pose proof (Z.mod_le (y - x) (Z.of_N (step r))). lia.
Qed.

Lemma le_max_with least l x : In x l -> x <= max_with least l.
Proof. apply (max_with_le l least). lia. Qed.

Lemma fit_up_le r none x y : fits r x -> y <= x -> fit_up r none y <= x.
Proof.
  intros fitting ?. unfold fit_up. set (stepped := stepped_up r _).
  assert (stepped <= x) by (pose proof (above_floor r x fitting); apply stepped_up_le; [easy|lia]).
  set (pointed := match points r with [] => _ | _ => _ end). assert (pointed <= x).
  { subst pointed. pose proof (on_a_point r x fitting) as listed. destruct (points r); [easy|].
    apply Z.opp_le_mono. rewrite Z.opp_involutive. apply le_max_with, in_map, filter_In. split; [now apply listed|lia].
    }
  destruct (ceiling r) as [most|] eqn:E; [|easy]. apply (below_ceiling r x fitting) in E. destruct (_ <? _) eqn:?; lia.
Qed.

Lemma le_fit_down r x y : fits r x -> x <= y -> x <= fit_down r y.
Proof.
  intros fitting ?. unfold fit_down. set (stepped := stepped_down r _). assert (x <= stepped).
  { apply le_stepped_down; [easy|]. destruct (ceiling r) eqn:E; [apply (below_ceiling r x fitting) in E|]; lia. }
  pose proof (on_a_point r x fitting) as listed. destruct (points r); [easy|].
  apply le_max_with, filter_In. split; [now apply listed|lia].
Qed.

Section Shifting.
Variable m : market.

Definition shift i : Z :=
  match price_rules m with
  | None => Z.of_N (cost m i)
  | Some (rule_of, _) =>
      let lower := Z.min (Z.of_N (cost m i)) (Z.of_N (floor (rule_of i))) in
      match ceiling (rule_of i) with Some most => Z.min lower (Z.of_N most) | None => lower end
  end.

Definition loss_of i := Z.of_N (cost m i) - shift i.

Definition may_reach_W r i :=
  may_withhold r || match ceiling r with Some most => W <=? Z.of_N most - shift i | None => true end.

Definition grid_of : grid :=
  match price_rules m with
  | None => {| up _ y := y; down _ y := y; orders := [] |}
  | Some (rule_of, all) => {|
      up i y := let by_ := shift i in Z.min W (fit_up (rule_of i) (W + by_) (y + by_) - by_);
      down i y := let by_ :=
        shift i in if (W <=? y) && may_reach_W (rule_of i) i then W else fit_down (rule_of i) (y + by_) - by_;
      orders :=
        map (fun o => Build_order (dearer o) (cheaper o) (apart o + shift (cheaper o) - shift (dearer o))) all |}
  end.

Lemma shift_is_sane i : 0 <= shift i /\ 0 <= loss_of i.
Proof. unfold loss_of, shift. destruct (price_rules m) as [[rule_of ?]|]; [destruct (ceiling _)|]; lia. Qed.

(** The net price. One below 0 is raised to it, and one above the [limit] lowered. *)
Definition net_price (limit : item -> Z) (p : pricing) i :=
  match rounded_up p i with Some x => Z.max 0 (Z.min (limit i) (x - shift i)) | None => limit i end.

Lemma rules_keep_prices_above_the_shift p i x : keeps_price_rules m p -> price_rules m <> None ->
  rounded_up p i = Some x -> shift i <= x.
Proof.
  unfold keeps_price_rules, shift, rounded_up. destruct (price_rules m) as [[rule_of all]|]; [|easy].
  intros [kept _] _. specialize (kept i). destruct (p i); [|easy]. intros [= <-].
  apply rounded_up_fits, above_floor in kept.
  destruct (ceiling _); lia.
Qed.

Lemma net_price_is_on_the_grid p : keeps_price_rules m p -> price_rules m <> None ->
  on_grid grid_of (net_price (fun _ => W) p).
Proof.
  intros is_allowed ruled. pose proof (fun i x => rules_keep_prices_above_the_shift p i x is_allowed ruled) as above.
  assert (0 < W) by easy. unfold keeps_price_rules, grid_of, net_price, rounded_up in *.
  destruct (price_rules m) as [[rule_of all]|] eqn:?; [|easy]. destruct is_allowed as [kept ordered].
  constructor; cbn [up down orders].
  - intros i. destruct (p i); cbn [option_map]; lia.
  - intros i y. specialize (kept i). specialize (above i). destruct (p i) as [x|]; cbn [option_map] in *; [|lia].
    specialize (above _ eq_refl). pose proof (fit_up_le _ (W + shift i) _ (y + shift i) (rounded_up_fits _ _ kept)).
    lia.
  - intros i y. specialize (kept i). specialize (above i). unfold may_reach_W.
    destruct (p i) as [x|]; cbn [option_map] in
    *; [|cbn in kept; rewrite kept; destruct (W <=? y) eqn:?; cbn [andb orb]; lia].
    specialize (above _ eq_refl). apply rounded_up_fits in kept. pose proof (le_fit_down _ _ (y + shift i) kept).
    destruct (_ && _) eqn:E; [lia|]. pose proof (below_ceiling _ _ kept) as high.
    destruct (ceiling _); [specialize (high _ eq_refl)|]; lia.
  - intros ? (o & <- & listed)%in_map_iff. rewrite Forall_forall in ordered. apply ordered in listed.
    unfold keeps_order in listed. cbn [dearer cheaper apart]. pose proof (above (cheaper o)) as low.
    clear - listed low. destruct (p (dearer o)); cbn [option_map]; [|apply Z.le_min_l].
    destruct (p (cheaper o)); [|contradiction]. cbn [option_map] in *.
    specialize (low _ eq_refl). apply ceiling_keeps_a_difference in listed. lia.
Qed.
End Shifting.
