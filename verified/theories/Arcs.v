(** Rewards under arcs. An arc can only raise the sum of the rewards. *)
From Udbench Require Export Ranges Choice Peak.

(** What the rules of a certificate know of the net market, beside its bidders. *)
Record setting := {
  scale : Z;
  loss : Z -> Z;
  top : Z -> Z;          (* R(i) *)
  rules : grid;
  has_rules : bool;
  whole : ranges         (* those of the instance *)
}.

Definition worth_of (worth : table Z Z) j := get_or 0 worth j.

(** One end of an arc, at either of its bidders: the envier's v*, the band, and the weight with its sign. *)
Record arc_end := { envier : table Z Z; band_lo : Z; band_hi : Z; weight : Z }.
Record member := { values : row; count : Z; worth : table Z Z; ends : list arc_end }.
Record arc := { from : Z; to : Z; arc_lo : Z; arc_hi : Z; arc_weight : Z }.
Definition members := table Z member.

Definition phi e u := Z.min (Z.max u (band_lo e)) (band_hi e) - band_lo e.
Definition end_at j price e := weight e * phi e (worth_of (envier e) j - price).
Definition with_end b e := {| values := values b; count := count b; worth := worth b; ends := e :: ends b |}.

Definition add_arc (part : members) (a : arc) : option members :=
  require (0 <=? arc_lo a) && (arc_lo a <=? arc_hi a) && (0 <=? arc_weight a);
  do tail <- get part (from a);
  let end_with w := {| envier := worth tail; band_lo := arc_lo a; band_hi := arc_hi a; weight := w |} in
  let part := set part (from a) (with_end tail (end_with (arc_weight a))) in
  do head <- get part (to a);
  Some (set part (to a) (with_end head (end_with (- arc_weight a)))).

Fixpoint add_arcs (part : members) (arcs : list arc) : option members :=
  match arcs with [] => Some part | a :: arcs => do part <- add_arc part a; add_arcs part arcs end.

(** An end is a ramp, and so two pieces. They are left out if the envier gains nothing at prices from [lo] on. *)
Fixpoint ramps (j lo : Z) (ends : list arc_end) : list piece :=
  match ends with
  | [] => []
  | e :: ends =>
      let v := worth_of (envier e) j in
      let (begins, stops) := (v - band_lo e, v - band_hi e) in
      if begins <=? lo then ramps j lo ends
      else {| upto := begins; const := weight e * begins; slope := - weight e |}
        :: {| upto := stops; const := - weight e * stops; slope := weight e |} :: ramps j lo ends
  end.

Lemma ramps_are_the_ends j lo price ends : lo <= price -> Forall (fun e => band_lo e <= band_hi e) ends ->
  sum (piece_at price) (ramps j lo ends) = sum (end_at j price) ends.
Proof.
  intros above. induction 1 as [|e ends upright _ IH]; [easy|]. cbn [ramps sum]. rewrite <- IH.
  unfold end_at, phi. set (v := worth_of _ _). destruct (_ <=? lo) eqn:?.
  - replace (Z.min _ _ - _) with 0; lia.
  - cbn [sum]. unfold piece_at at 1 2. cbn [upto const slope].
    destruct (price <=? v - band_lo e) eqn:?, (price <=? v - band_hi e) eqn:?;
      [rewrite Z.min_r by lia|rewrite Z.min_l, Z.max_l by lia|lia|replace (Z.min _ _ - _) with 0 by lia]; lia.
Qed.

Section Rewards.
Variables (s : setting) (q : Z -> Z).

Definition added (b : member) e :=
  match choice (loss s) q (values b) with Some (j, _) => end_at j (q j) e | None => 0 end.
Definition reward (b : member) := scale s * count b * payment (loss s) q (values b) + sum (added b) (ends b).
Definition rewards (part : members) := total (fun _ => reward) part.

(** A bidder is sure of what its v* promises, and that is its own valuation for each item that it may buy. *)
Record is_sound (b : member) : Prop := {
  worth_is_sure j : worth_of (worth b) j - q j <= surplus (loss s) q (values b);
  worth_is_own j v : In (j, v) (values b) -> worth_of (worth b) j = v;
  bands_are_upright : Forall (fun e => band_lo e <= band_hi e) (ends b)
}.
Definition are_sound (part : members) := all (fun _ => is_sound) part.

Lemma sound_with_end b e : is_sound b -> band_lo e <= band_hi e -> is_sound (with_end b e).
Proof. intros [] ?. constructor; cbn; auto. Qed.

Lemma rewards_with_end part k b e : get part k = Some b ->
  rewards (set part k (with_end b e)) = rewards part + added b e.
Proof.
  intros found. unfold rewards. rewrite total_set, found. unfold or_zero, reward. cbn [with_end values count ends sum].
  change (added (with_end b e)) with (added b). lia.
Qed.

Lemma envier_gets_its_surplus a e : is_sound a -> envier e = worth a -> 0 <= band_lo e <= band_hi e ->
  added a e = weight e * phi e (surplus (loss s) q (values a)).
Proof.
  intros sound own band. pose proof (choice_is_listed (loss s) q (values a)) as inside. unfold added, surplus, end_at.
  destruct (choice _ _ _) as [[j v]|]; cbn [gain]; [now rewrite own, (worth_is_own a sound j v inside)|].
  replace (phi e 0) with 0 by (unfold phi; lia). lia.
Qed.

Lemma envied_loses_no_more a b e : is_sound a -> envier e = worth a -> band_lo e <= band_hi e -> weight e <= 0 ->
  weight e * phi e (surplus (loss s) q (values a)) <= added b e.
Proof.
  intros sound own band sign. unfold added, end_at. rewrite own. destruct (choice _ _ (values b)) as [[j v]|].
  - apply Z.mul_le_mono_nonpos_l; [easy|]. pose proof (worth_is_sure a sound j). unfold phi. lia.
  - apply Z.mul_nonpos_nonneg; [easy|]. unfold phi. lia.
Qed.

Lemma an_arc_adds part a next : add_arc part a = Some next -> are_sound part ->
  are_sound next /\ rewards part <= rewards next.
Proof.
  unfold add_arc. intros made sound. destruct (_ && _) eqn:checked; [|easy].
  destruct (get part (from a)) as [tail|] eqn:at_tail; [|easy].
  pose proof (all_get _ _ _ _ sound at_tail) as tail_sound.
  set (out := Build_arc_end _ _ _ (arc_weight a)) in *. set (into := Build_arc_end _ _ _ (- arc_weight a)) in *.
  assert (between : are_sound (set part (from a) (with_end tail out)))
    by (apply all_set, sound_with_end; cbn; auto; lia).
  destruct (get _ (to a)) as [head|] eqn:at_head; [|easy]. injection made as <-. split.
  - apply all_set, sound_with_end; [easy|exact (all_get _ _ _ _ between at_head)|cbn; lia].
  - rewrite !rewards_with_end, (envier_gets_its_surplus tail out) by (cbn; auto; lia).
    assert (weight into * phi into (surplus (loss s) q (values tail)) <= added head into)
      by (apply envied_loses_no_more; cbn; auto; lia).
    change (phi into) with (phi out) in *. cbn [weight out into] in *. lia.
Qed.

Lemma arcs_add arcs : forall part next, add_arcs part arcs = Some next -> are_sound part ->
  are_sound next /\ rewards part <= rewards next.
Proof.
  induction arcs as [|a arcs IH]; cbn; intros part next made sound; [injection made as <-; split; [easy|lia]|].
  destruct (add_arc part a) eqn:first; [|easy]. apply an_arc_adds in first as [? ?]; [|easy].
  apply IH in made as [? ?]; [|easy]. split; [easy|lia].
Qed.
End Rewards.
