model WaterTower "A well pump that a level switch starts and stops"
  DutyPoint.WellPump pump annotation(Placement(transformation(extent={{-80,-30},{-20,30}})));
  DutyPoint.Reservoir tower annotation(Placement(transformation(extent={{20,-30},{80,30}})));
equation
  connect(pump.flow_delivered, tower.inflow)
    annotation(Line(points={{-20,19},{0,19},{0,15},{20,15}}, color={0,0,127}));
  connect(tower.pump_on, pump.pump_on)
    annotation(Line(points={{80,-15},{90,-15},{90,50},{-90,50},{-90,20},{-80,20}}, color={255,0,255}));
  connect(tower.level, pump.discharge_level)
    annotation(Line(points={{80,24},{95,24},{95,-50},{-90,-50},{-90,-20},{-80,-20}}, color={0,0,127}));
  annotation(experiment(StopTime=86400, Interval=60, Tolerance=1e-6), Documentation(info="<html>
<p>Plot tower.level, pump.speed and pump.energy.</p></html>"));
end WaterTower;
