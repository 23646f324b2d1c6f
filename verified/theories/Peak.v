(** The most that a piecewise linear function can be at an allowed price within a range. Arcs and pairs both need it.

    The range is cut until the function is linear on each bit. Any cuts would be right, so nothing needs to be sorted.
    *)
From Udbench Require Export Lists.

(** A piece adds [const + slope * x] as long as [x <= upto]. *)
Record piece := { upto : Z; const : Z; slope : Z }.
Definition piece_at x e := if x <=? upto e then const e + slope e * x else 0.

(** Within [lo, hi], a piece that holds throughout joins the line [a + b * x], and one that never does is dropped. *)
Fixpoint simplified (lo hi a b : Z) (pieces bent : list piece) : Z * Z * list piece :=
  match pieces with
  | [] => (a, b, bent)
  | e :: pieces =>
      if upto e <? lo then simplified lo hi a b pieces bent
      else if hi <=? upto e then simplified lo hi (a + const e) (b + slope e) pieces bent
      else simplified lo hi a b pieces (e :: bent)
  end.

Lemma simplified_is_the_same lo hi x pieces : lo <= x <= hi -> forall a b bent,
  let '(a', b', bent') := simplified lo hi a b pieces bent in
  a' + b' * x + sum (piece_at x) bent' = a + b * x + sum (piece_at x) pieces + sum (piece_at x) bent.
Proof.
  intros inside. induction pieces as [|e pieces IH]; cbn; intros a b bent; [lia|].
  destruct (upto e <? lo) eqn:?; [specialize (IH a b bent)|destruct (hi <=? upto e) eqn:?;
    [specialize (IH (a + const e) (b + slope e) bent)|specialize (IH a b (e :: bent))]];
    destruct (simplified _ _ _ _ _ _) as [[? ?] ?]; rewrite IH; cbn [sum]; [..|lia];
    unfold piece_at at 3; destruct (x <=? upto e) eqn:?; lia.
Qed.

Definition line_peak lo hi a b := a + b * (if b <? 0 then lo else hi).

Lemma line_le_peak lo hi a b x : lo <= x <= hi -> a + b * x <= line_peak lo hi a b.
Proof. unfold line_peak. destruct (b <? 0) eqn:?; nia. Qed.

Section Peak.
Variables up down : Z -> Z.  (* the next allowed price from here, each way *)

(** It is exact where no piece is left. *)
Definition rough_peak lo hi a b pieces best :=
  let (lo, hi) := (up lo, down hi) in
  if hi <? lo then best
  else Z.max best (line_peak lo hi a b + sum (fun e => Z.max 0 (line_peak lo hi (const e) (slope e))) pieces).

Definition mean_bend (pieces : list piece) :=
  fold_left (fun t e => t + upto e) pieces 0 / fold_left (fun n _ => n + 1) pieces 0.

Fixpoint peak_above (depth : nat) (lo hi a b : Z) (pieces : list piece) (best : Z) : Z :=
  let '(a, b, bent) := simplified lo hi a b pieces [] in
  match depth, bent with
  | S depth, _ :: _ =>
      let cut := mean_bend bent in peak_above depth (cut + 1) hi a b bent (peak_above depth lo cut a b bent best)
  | _, _ => rough_peak lo hi a b bent best
  end.

Definition very_low := - 2 ^ 200.
Definition deepest := 200%nat.
Definition peak lo hi a b pieces := peak_above deepest lo hi a b pieces very_low.

Lemma rough_peak_keeps lo hi a b pieces best : best <= rough_peak lo hi a b pieces best.
Proof. unfold rough_peak. destruct (_ <? _); lia. Qed.

Lemma peak_above_keeps depth : forall lo hi a b pieces best, best <= peak_above depth lo hi a b pieces best.
Proof.
  induction depth as [|depth IH]; intros; cbn [peak_above]; destruct (simplified _ _ _ _ _ _) as [[? ?] [|]];
    eauto using rough_peak_keeps, Z.le_trans.
Qed.

Variable x : Z.
Hypothesis x_is_allowed : (forall y, y <= x -> up y <= x) /\ (forall y, x <= y -> x <= down y).

Lemma le_rough_peak lo hi a b pieces best :
  lo <= x <= hi -> a + b * x + sum (piece_at x) pieces <= rough_peak lo hi a b pieces best.
Proof.
  intros inside. assert (snapped : up lo <= x <= down hi) by (split; apply x_is_allowed; lia).
  unfold rough_peak. destruct (_ <? _) eqn:?; [lia|]. etransitivity; [|apply Z.le_max_r].
  apply Z.add_le_mono; [now apply line_le_peak|]. apply sum_le. intros e _.
  pose proof (line_le_peak _ _ (const e) (slope e) _ snapped). unfold piece_at. destruct (x <=? upto e); lia.
Qed.

Lemma le_peak_above depth : forall lo hi a b pieces best,
  lo <= x <= hi -> a + b * x + sum (piece_at x) pieces <= peak_above depth lo hi a b pieces best.
Proof.
  induction depth as [|depth IH]; intros lo hi a b pieces best inside; cbn [peak_above];
    pose proof (simplified_is_the_same lo hi x pieces inside a b []) as E;
    destruct (simplified _ _ _ _ _ _) as [[a' b'] bent]; cbn [sum] in E; rewrite Z.add_0_r in E; rewrite <- E;
    [|destruct bent as [|e bent]]; try now apply le_rough_peak.
  destruct (Z_le_gt_dec x (mean_bend (e :: bent))); [etransitivity; [|apply peak_above_keeps]|]; apply IH; lia.
Qed.

Lemma le_peak lo hi a b pieces : lo <= x <= hi -> a + b * x + sum (piece_at x) pieces <= peak lo hi a b pieces.
Proof. apply le_peak_above. Qed.
End Peak.
