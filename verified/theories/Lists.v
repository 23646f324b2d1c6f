(** Sums and maxima of lists. *)
From Coq Require Export ZArith List Lia Bool ZifyBool.
Export ListNotations.
Global Open Scope Z_scope.

Notation "'do' x <- a ; b" := (match a with Some x => b | None => None end)
  (at level 200, x pattern, a at level 100, b at level 200).
Notation "'require' c ; b" := (if c then b else None) (at level 200, c at level 100, b at level 200).

(** Go through a hypothesis that a computation has succeeded, step by step. *)
Ltac succeeded H :=
  repeat match type of H with
  | match ?a with _ => _ end = Some _ => destruct a eqn:?; try discriminate H
  | Some _ = Some _ => injection H as H
  end.

Fixpoint sum {A} (f : A -> Z) (l : list A) : Z := match l with [] => 0 | x :: l => f x + sum f l end.

Lemma sum_app {A} (f : A -> Z) l m : sum f (l ++ m) = sum f l + sum f m.
Proof. induction l; cbn; lia. Qed.

Lemma sum_map {A B} (f : B -> Z) (g : A -> B) l : sum f (map g l) = sum (fun x => f (g x)) l.
Proof. induction l; cbn; lia. Qed.

Lemma sum_le {A} (f g : A -> Z) l : (forall x, In x l -> f x <= g x) -> sum f l <= sum g l.
Proof. induction l; cbn; intros H; [lia|]. apply Z.add_le_mono; auto. Qed.

Lemma sum_opp {A} (f : A -> Z) l : sum (fun x => - f x) l = - sum f l.
Proof. induction l; cbn; lia. Qed.

Lemma sum_scaled {A} c (f : A -> Z) l : sum (fun x => c * f x) l = c * sum f l.
Proof. induction l; cbn; lia. Qed.

Lemma sum_plus {A} (f g : A -> Z) l : sum (fun x => f x + g x) l = sum f l + sum g l.
Proof. induction l; cbn; lia. Qed.

Lemma sum_ext {A} (f g : A -> Z) l : (forall x, In x l -> f x = g x) -> sum f l = sum g l.
Proof. intros same. apply Z.le_antisymm; apply sum_le; intros x ->%same; lia. Qed.

Lemma sum_zero {A} (l : list A) : sum (fun _ => 0) l = 0.
Proof. now induction l. Qed.

Lemma sum_nonneg {A} (f : A -> Z) l : (forall x, In x l -> 0 <= f x) -> 0 <= sum f l.
Proof. intros nonneg. rewrite <- (sum_zero l) at 1. now apply sum_le. Qed.

Lemma term_le_sum {A} (f : A -> Z) l y : (forall x, 0 <= f x) -> In y l -> f y <= sum f l.
Proof.
  intros nonneg (before & after & ->)%in_split. rewrite sum_app. cbn [sum].
  pose proof (sum_nonneg f before (fun x _ => nonneg x)). pose proof (sum_nonneg f after (fun x _ => nonneg x)). lia.
Qed.

Lemma sum_flat_map {A B} (f : B -> Z) (g : A -> list B) l : sum f (flat_map g l) = sum (fun x => sum f (g x)) l.
Proof. induction l; cbn; rewrite ?sum_app; lia. Qed.

Lemma sum_divisible {A} s (f : A -> Z) l : (forall x, In x l -> (s | f x)) -> (s | sum f l).
Proof. induction l; cbn; intros H; [apply Z.divide_0_r|]. apply Z.divide_add_r; auto. Qed.

Fixpoint max_with (least : Z) (l : list Z) : Z :=
  match l with [] => least | x :: l => max_with (Z.max least x) l end.

Lemma max_with_le l : forall least most, max_with least l <= most <-> least <= most /\ forall x, In x l -> x <= most.
Proof.
  induction l as [|y l IH]; cbn; intros least most; [tauto|]. rewrite IH, Z.max_lub_iff.
  split; [intros [[? ?] ?]; split; [easy|]; intros x [<-|?]; auto | intros [? ?]; auto].
Qed.

Definition maximum (l : list Z) : Z := match l with [] => 0 | x :: l => max_with x l end.

Lemma le_maximum x y l : In y l -> x <= y -> x <= maximum l.
Proof.
  destruct l as [|first l]; [easy|]. cbn. destruct (proj1 (max_with_le l first _) (Z.le_refl _)) as [? H].
  intros [<-|inside]; [|apply H in inside]; lia.
Qed.

Lemma le_maximum_of {A} (f : A -> Z) x y l : In y l -> x <= f y -> x <= maximum (map f l).
Proof. intros ?%(in_map f). now apply le_maximum. Qed.

Lemma maximum_le {A} (f : A -> Z) y l most : In y l -> (forall x, In x l -> f x <= most) -> maximum (map f l) <= most.
Proof.
  destruct l; [easy|]. intros _ H. apply max_with_le. split; [|intros ? (x & <- & ?)%in_map_iff]; apply H; cbn; auto.
Qed.

Lemma fold_keeps {A S} (P : S -> Prop) (f : S -> A -> S) l :
  (forall s x, In x l -> P s -> P (f s x)) -> forall s, P s -> P (fold_left f l s).
Proof. induction l; cbn; auto 7. Qed.

(** If each step of a fold adds at least [part x] to a measure, the whole adds at least their sum. *)
Lemma fold_adds {A S} (measure : S -> Z) (part : A -> Z) (f : S -> A -> S) l :
  (forall s x, In x l -> measure s + part x <= measure (f s x)) ->
  forall s, measure s + sum part l <= measure (fold_left f l s).
Proof.
  induction l as [|x l IH]; cbn; intros H s; [lia|].
  specialize (IH (fun s y inside => H s y (or_intror inside)) (f s x)). specialize (H s x (or_introl eq_refl)). lia.
Qed.

(** Repeat a pass while it says that it has changed something, but at most so often. *)
Fixpoint settle {T} (passes : nat) (pass : T -> T * bool) (s : T) : T :=
  match passes with
  | O => s
  | S passes => let (next, changed) := pass s in if changed then settle passes pass next else next
  end.

Lemma settle_keeps {S} (P : S -> Prop) pass passes :
  (forall s, P s -> P (fst (pass s))) -> forall s, P s -> P (settle passes pass s).
Proof. intros H. induction passes; cbn; [easy|]. intros s Hs. apply H in Hs. destruct (pass s) as [? []]; auto. Qed.
