(** Step functions of one price. [cuts] has the last price of each cell but the last, and a missing value is 0. *)
From Udbench Require Export Lists.

Fixpoint step_at (cuts values : list Z) (x : Z) : Z :=
  match cuts with
  | [] => hd 0 values
  | cut :: cuts => if x <=? cut then hd 0 values else step_at cuts (tl values) x
  end.

Lemma step_of_nothing cuts x : step_at cuts [] x = 0.
Proof. induction cuts; cbn; [easy|]. now destruct (_ <=? _). Qed.

Fixpoint plus (one other : list Z) : list Z :=
  match one, other with
  | x :: one, y :: other => x + y :: plus one other
  | [], rest | rest, [] => rest
  end.

Lemma step_of_plus cuts x :
  forall one other, step_at cuts (plus one other) x = step_at cuts one x + step_at cuts other x.
Proof.
  induction cuts as [|cut cuts IH]; intros [|a one] [|b other]; cbn; try destruct (_ <=? _);
    rewrite ?IH, ?step_of_nothing; lia.
Qed.

Lemma step_of_opposite cuts x : forall values, step_at cuts (map Z.opp values) x = - step_at cuts values x.
Proof. induction cuts as [|cut cuts IH]; intros [|]; cbn; try destruct (_ <=? _); rewrite ?IH, ?step_of_nothing; lia.
  Qed.

Lemma step_divisible s cuts x : forall values, (forall v, In v values -> (s | v)) -> (s | step_at cuts values x).
Proof. induction cuts; intros [|] H; cbn in *; try destruct (_ <=? _); auto using Z.divide_0_r. Qed.

(** For each cell, the max of the negated values over it and the dearer ones. This is M of the manual. *)
Fixpoint best_from (cuts values : list Z) : list Z :=
  match cuts with
  | [] => [- hd 0 values]
  | _ :: cuts => let dearer := best_from cuts (tl values) in Z.max (- hd 0 values) (hd 0 dearer) :: dearer
  end.

Lemma le_best_of_all cuts x : forall values, - step_at cuts values x <= hd 0 (best_from cuts values).
Proof. induction cuts as [|cut cuts IH]; cbn; intros; [lia|]. specialize (IH (tl values)). destruct (_ <=? _); lia. Qed.

Lemma le_best_from cuts t x : t <= x ->
  forall values, - step_at cuts values x <= step_at cuts (best_from cuts values) t.
Proof.
  intros reached. induction cuts as [|cut cuts IH]; cbn; intros; [lia|].
  pose proof (le_best_of_all cuts x (tl values)). destruct (x <=? cut) eqn:?, (t <=? cut) eqn:?; auto; lia.
Qed.

(** The cells' first and last prices, from [lo] to [hi]. *)
Fixpoint cells (lo hi : Z) (cuts : list Z) : list (Z * Z) :=
  match cuts with [] => [(lo, hi)] | cut :: cuts => (lo, cut) :: cells (Z.max lo (cut + 1)) hi cuts end.

Lemma price_has_a_cell cuts hi x : forall lo, lo <= x <= hi -> exists first last,
  In (first, last) (cells lo hi cuts) /\ lo <= first <= x /\ x <= last
  /\ forall values y, first <= y <= x -> step_at cuts values y = step_at cuts values x.
Proof.
  induction cuts as [|cut cuts IH]; cbn; intros lo inside; [exists lo, hi; intuition lia|].
  destruct (x <=? cut) eqn:?.
  - exists lo, cut. repeat split; auto; try lia. intros. destruct (y <=? cut) eqn:?; lia.
  - destruct (IH (Z.max lo (cut + 1))) as (first & last & ? & ? & ? & level); [lia|].
    exists first, last. repeat split; auto; try lia. intros. destruct (y <=? cut) eqn:?; [lia|auto].
Qed.

(** The max of a step function from [lo] to [hi]. *)
Fixpoint max_between (cuts values : list Z) (lo hi : Z) : Z :=
  match cuts with
  | [] => hd 0 values
  | cut :: cuts =>
      if cut <? lo then max_between cuts (tl values) lo hi
      else if hi <=? cut then hd 0 values
      else Z.max (hd 0 values) (max_between cuts (tl values) lo hi)
  end.

Lemma le_max_between cuts lo hi x : lo <= x <= hi ->
  forall values, step_at cuts values x <= max_between cuts values lo hi.
Proof.
  intros inside. induction cuts as [|cut cuts IH]; cbn; intros; [lia|]. specialize (IH (tl values)).
  destruct (x <=? cut) eqn:?, (cut <? lo) eqn:?, (hi <=? cut) eqn:?; lia.
Qed.

(** A step function on other cells that is nowhere lower. *)
Definition on_cells (new cuts values : list Z) lo hi :=
  map (fun cell => max_between cuts values (fst cell) (snd cell)) (cells lo hi new).

Lemma le_on_cells new cuts values hi x : forall lo, lo <= x <= hi ->
  step_at cuts values x <= step_at new (on_cells new cuts values lo hi) x.
Proof.
  unfold on_cells. induction new as [|cut new IH]; cbn; intros lo inside; [now apply le_max_between|].
  destruct (x <=? cut) eqn:?; [apply le_max_between|apply IH]; lia.
Qed.
